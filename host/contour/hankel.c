/* Estimates the zeros inside a contour, and their multiplicities, from its moments. */
#include "contour/hankel.h"

#include <lapacke.h>

/* An estimate further than this many scales from the centre is noise, and so is a multiplicity further than
 * this from a whole number. */
static const double FURTHEST = 2, NEARLY_WHOLE = 0.1;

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
        if (!(cabs(root[i]) < FURTHEST)) return false;
    }
    return true;
}

static void merge_close(Estimates *estimates, double merge) {
    for (int i = 0; i < estimates->count; i++)
        for (int j = estimates->count - 1; j > i; j--) {
            if (cabs(estimates->z[j] - estimates->z[i]) > merge) continue;
            estimates->multiplicity[i] += estimates->multiplicity[j];
            estimates->z[i] +=
                (estimates->z[j] - estimates->z[i]) * estimates->multiplicity[j] / estimates->multiplicity[i];
            estimates->count--;
            estimates->z[j] = estimates->z[estimates->count];
            estimates->multiplicity[j] = estimates->multiplicity[estimates->count];
        }
}

Estimates hankel_estimates(const Contour *contour, int winding, double noise, double merge) {
    int rank = 1;
    while (rank < HANKEL && contour->singular[rank] > noise) rank++;
    bool explained = rank <= winding && (rank < HANKEL || winding == HANKEL);
    if (rank > winding) rank = winding;
    double complex moment[MOMENTS], root[HANKEL], vandermonde[HANKEL * HANKEL];
    for (int p = 0; p < MOMENTS; p++) moment[p] = from_point(contour_moment(contour, p));
    if (!all_finite(moment, MOMENTS)) return (Estimates){0};
    if (!pencil_roots(moment, rank, root)) return (Estimates){.explained = explained};
    for (int i = 0; i < rank * rank; i++) vandermonde[i] = i % rank ? vandermonde[i - 1] * root[i / rank] : 1;
    lapack_int pivots[HANKEL];
    Estimates estimates = {
        .count = rank,
        .explained = explained,
        .whole = !LAPACKE_zgesv_work(LAPACK_COL_MAJOR, rank, 1, vandermonde, rank, pivots, moment, rank) &&
                 explained};
    for (int i = 0; i < rank; i++) {
        double multiplicity = fmin(fmax(round(creal(moment[i])), 1), winding);
        estimates.z[i] = from_point(contour->centre) + contour->scale * root[i];
        estimates.multiplicity[i] = (int)multiplicity;
        estimates.whole &= cabs(moment[i] - multiplicity) < NEARLY_WHOLE;
    }
    merge_close(&estimates, merge);
    return estimates;
}
