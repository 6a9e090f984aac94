/* Balancing by LAPACK. */
#include "numerics/balance.h"

#include <lapacke.h>

void balance(int n, double *sizes, double floor, double *scale) {
    /* LAPACK counts the diagonal in each norm, which is what stops a one-way coupling from vanishing. */
    for (int i = 0; i < n; i++) sizes[i * n + i] = floor;
    lapack_int low, high;
    LAPACKE_dgebal_work(LAPACK_COL_MAJOR, 'S', n, sizes, n, &low, &high, scale);
    /* It has read the transpose. */
    for (int i = 0; i < n; i++) scale[i] = 1 / scale[i];
}
