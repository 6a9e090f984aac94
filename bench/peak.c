/* Nothing but fused multiply-adds, in enough chains to fill the pipelines. Compiled once for each instruction
 * set. */
#include "lane.h"

double PEAK(long rounds, double *sink);

/* Returns the floating-point operations done. */
double PEAK(long rounds, double *sink) {
    enum { CHAINS = 12 };
    lane sum[CHAINS], factor = lane_of(0.5 + 1e-9 * *sink), term = lane_of(1e-3);
    for (int i = 0; i < CHAINS; i++) sum[i] = lane_of(i);
    for (long round = 0; round < rounds; round++) {
        UNROLL
        for (int i = 0; i < CHAINS; i++) sum[i] = sum[i] * factor + term;
    }
    for (int i = 0; i < CHAINS; i++)
        for (int l = 0; l < LANES; l++) *sink += sum[i][l];
    return 2.0 * CHAINS * LANES * (double)rounds;
}
