/* Eigenvalues by LAPACK, which balances the matrix first. */
#include "numerics/eigenvalues.h"

#include "base/point.h"

#include <lapacke.h>

bool eigenvalues(int n, double complex *matrix, double complex *values) {
    double complex work[4 * MAX_ORDER];
    double real_work[2 * MAX_ORDER];
    return all_finite(matrix, (size_t)n * n) &&
           !LAPACKE_zgeev_work(LAPACK_COL_MAJOR, 'N', 'N', n, matrix, n, values, NULL, 1, NULL, 1, work,
                               4 * MAX_ORDER, real_work);
}
