/* A plan while its steps are being added. Both kinds of step write into one.
 *
 * Each side is marched from its end toward x = 0, and a position is the distance that is still to go. In that
 * variable both sides solve Y' = -G Y, with G transposed on the left. */
#pragma once
#include "evans/evaluator.h"

typedef struct {
    const Table *table;
    Plan *plan;
    double accuracy;
    int side;
    double *weights; /* for each entry of the table: its balancing, times radius^power */
    Numbers coefficients;
    LIST(int) term_counts;
} Draft;

/* Room for one more step, laid out as Plan.coefficients is. */
evs_status draft_add_step(Draft *draft, int terms, double **coefficients, Fault *fault);
/* The error that dropping the high terms of a step may make, relative to the weakest mode that it carries. */
double draft_truncation(const Draft *draft);

static inline double draft_x(const Draft *draft, double distance) {
    return draft->side == LEFT ? -distance : distance;
}

/* A complex matrix is stored as its real part and then its imaginary part. */
static inline int draft_parts(const Draft *draft) {
    return draft->table->is_complex ? 2 : 1;
}
