#include "contour/hankel.h"

#include <lapacke.h>

/* The zeros are the eigenvalues of the pencil of shifted and unshifted Hankel matrices. */
static bool pencil_roots(const double complex *moment, int rank, double complex *root) {
    double complex shifted[HANKEL * HANKEL], plain[HANKEL * HANKEL], beta[HANKEL], work[8 * HANKEL];
    double real_work[8 * HANKEL];
    for (int i = 0; i < rank * rank; i++) {
        plain[i] = moment[i / rank + i % rank];
        shifted[i] = moment[i / rank + i % rank + 1];
    }
    if (LAPACKE_zggev_work(LAPACK_COL_MAJOR, 'N', 'N', rank, shifted, rank, plain, rank, root, beta, NULL, 1,
                           NULL, 1, work, 8 * HANKEL, real_work))
        return false;
    for (int i = 0; i < rank; i++) {
        root[i] /= beta[i];
        if (!(cabs(root[i]) < 2)) return false;
    }
    return true;
}

Estimates hankel_estimates(const Contour *contour, int winding, double noise) {
    int rank = 1;
    while (rank < HANKEL && contour->singular[rank] > noise) rank++;
    bool explained = rank <= winding && (rank < HANKEL || winding == HANKEL);
    if (rank > winding) rank = winding;
    double complex moment[MOMENTS], root[HANKEL], vandermonde[HANKEL * HANKEL];
    for (int p = 0; p < MOMENTS; p++) moment[p] = from_point(contour_moment(contour, p));
    if (!pencil_roots(moment, rank, root)) return (Estimates){0};
    for (int i = 0; i < rank * rank; i++) vandermonde[i] = i % rank ? vandermonde[i - 1] * root[i / rank] : 1;
    lapack_int pivots[HANKEL];
    Estimates estimates = {
        .count = rank,
        .whole = !LAPACKE_zgesv_work(LAPACK_COL_MAJOR, rank, 1, vandermonde, rank, pivots, moment, rank) &&
                 explained};
    for (int i = 0; i < rank; i++) {
        double multiplicity = fmin(fmax(round(creal(moment[i])), 1), winding);
        estimates.z[i] = from_point(contour->centre) + contour->scale * root[i];
        estimates.multiplicity[i] = (int)multiplicity;
        estimates.whole &= cabs(moment[i] - multiplicity) < 0.1;
    }
    return estimates;
}
