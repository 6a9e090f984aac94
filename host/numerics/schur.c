/* Splits a matrix into the chosen modes and the rest, by an ordered Schur form. */
#include "numerics/schur.h"

#include <lapacke.h>
#include <string.h>

enum { SQUARE = MAX_SLOW_ORDER * MAX_SLOW_ORDER, WORK = 4 * MAX_SLOW_ORDER };

typedef struct {
    double complex triangle[SQUARE], vectors[SQUARE], values[MAX_SLOW_ORDER];
    lapack_logical chosen[MAX_SLOW_ORDER];
} Schur;

/* A mode whose real part is below this fraction of the fastest mode neither grows nor decays. */
static const double NEUTRAL = 1e-13;

static bool decompose(const Pencil *pencil, double complex lambda, Schur *schur) {
    int n = pencil->n;
    double complex work[WORK];
    double real_work[MAX_SLOW_ORDER];
    lapack_int sorted;
    pencil_at(pencil, lambda, schur->triangle);
    return all_finite(schur->triangle, (size_t)n * n) &&
           !LAPACKE_zgees_work(LAPACK_COL_MAJOR, 'V', 'N', NULL, n, schur->triangle, n, &sorted,
                               schur->values, schur->vectors, n, work, WORK, real_work, NULL);
}

static bool choose(const Pencil *pencil, const ModeChoice *choice, double complex lambda, Modes *modes,
                   Schur *schur) {
    if (choice->continued && !modes_inherit(pencil, modes, lambda, schur->values) &&
        !modes_continue(pencil, choice, lambda, modes))
        return false;
    double largest = 0, least = INFINITY;
    for (int i = 0; i < pencil->n; i++) {
        double complex rate = schur->values[i];
        schur->chosen[i] = choice->continued ? modes_include(pencil, modes, rate) : creal(rate) < 0;
        largest = fmax(largest, cabs(rate));
        least = fmin(least, fabs(creal(rate)));
    }
    return choice->continued || least > NEUTRAL * largest;
}

Splitting schur_split(const Pencil *pencil, const ModeChoice *choice, double complex lambda, Modes *modes,
                      double complex *factors) {
    int n = pencil->n, k = pencil->k;
    Schur schur;
    if (!decompose(pencil, lambda, &schur) || !choose(pencil, choice, lambda, modes, &schur))
        return (Splitting){.dimension = -1};
    double complex work[WORK], growth = 0, *coupling = schur.triangle + (ptrdiff_t)k * n;
    double unused, scale = 1;
    lapack_int dimension = 0;
    if (LAPACKE_ztrsen_work(LAPACK_COL_MAJOR, 'N', 'V', schur.chosen, n, schur.triangle, n, schur.vectors, n,
                            schur.values, &dimension, &unused, &unused, work, WORK))
        return (Splitting){.dimension = -1};
    if (dimension != k || k == 0 || k == n) return (Splitting){.dimension = dimension};
    /* The projector is Q [I X; 0 0] Q*, where T11 X - X T22 = T12. */
    /* It fails where the two groups share an eigenvalue to rounding. */
    if (LAPACKE_ztrsyl_work(LAPACK_COL_MAJOR, 'N', 'N', -1, k, n - k, schur.triangle, n, coupling + k, n,
                            coupling, n, &scale))
        return (Splitting){.dimension = -1};
    memcpy(factors, schur.vectors, (size_t)n * k * sizeof *factors);
    for (int a = 0; a < k; a++) {
        growth += schur.values[a];
        for (int i = 0; i < n; i++) {
            double complex sum = conj(schur.vectors[a * n + i]);
            for (int b = k; b < n; b++)
                sum += schur.triangle[b * n + a] / scale * conj(schur.vectors[b * n + i]);
            factors[(k + a) * n + i] = sum;
        }
    }
    return (Splitting){k, to_point(growth)};
}

/* By hand, because Kato's transport needs a dozen for each node and a LAPACK call costs more than the work.
 */
double complex small_determinant(int k, double complex *matrix) {
    double complex determinant = 1;
    for (int a = 0; a < k; a++) {
        double complex *pivot = matrix + (ptrdiff_t)a * k;
        for (double complex *row = pivot + k; row < matrix + (ptrdiff_t)k * k; row += k) {
            if (fabs(creal(row[a])) + fabs(cimag(row[a])) > fabs(creal(pivot[a])) + fabs(cimag(pivot[a]))) {
                determinant = -determinant;
                for (int j = a; j < k; j++) {
                    double complex kept = pivot[j];
                    pivot[j] = row[j];
                    row[j] = kept;
                }
            }
            double complex factor = row[a] != 0 ? row[a] / pivot[a] : 0;
            for (int j = a + 1; j < k; j++) row[j] -= factor * pivot[j];
        }
        determinant *= pivot[a];
    }
    return determinant;
}

double complex frame_minor(int n, int k, const double complex *frame, const int *rows) {
    double complex matrix[SQUARE];
    for (int a = 0; a < k; a++)
        for (int b = 0; b < k; b++) matrix[a * k + b] = frame[a * n + rows[b]];
    return small_determinant(k, matrix);
}

double complex frame_overlap(int n, int k, const double complex *a, const double complex *b) {
    double complex matrix[SQUARE];
    for (int row = 0; row < k; row++)
        for (int column = 0; column < k; column++) {
            double complex sum = 0;
            for (int i = 0; i < n; i++) sum += a[row * n + i] * b[column * n + i];
            matrix[row * k + column] = sum;
        }
    return small_determinant(k, matrix);
}
