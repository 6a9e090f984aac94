/* Eigenvalues by LAPACK, which balances the matrix first. */
#include "numerics/eigenvalues.h"

#include "base/point.h"

#include <lapacke.h>

bool eigenvalues(int n, double complex *matrix, double complex *values) {
    double complex work[4 * MAX_SLOW_ORDER];
    double real_work[2 * MAX_SLOW_ORDER];
    return all_finite(matrix, (size_t)n * n) &&
           !LAPACKE_zgeev_work(LAPACK_COL_MAJOR, 'N', 'N', n, matrix, n, values, NULL, 1, NULL, 1, work,
                               4 * MAX_SLOW_ORDER, real_work);
}

bool real_eigenvalues(int n, const double complex *matrix, double complex *values) {
    double entries[MAX_SLOW_ORDER * MAX_SLOW_ORDER], re[MAX_SLOW_ORDER], im[MAX_SLOW_ORDER],
        work[4 * MAX_SLOW_ORDER];
    for (int i = 0; i < n * n; i++) entries[i] = creal(matrix[i]);
    if (!all_finite(matrix, (size_t)n * n) ||
        LAPACKE_dgeev_work(LAPACK_COL_MAJOR, 'N', 'N', n, entries, n, re, im, NULL, 1, NULL, 1, work,
                           4 * MAX_SLOW_ORDER))
        return false;
    for (int i = 0; i < n; i++) values[i] = re[i] + I * im[i];
    return true;
}
