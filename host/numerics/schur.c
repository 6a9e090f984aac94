#include "numerics/schur.h"

#include <lapacke.h>
#include <string.h>

enum { SQUARE = MAX_ORDER * MAX_ORDER, WORK = 8 * SQUARE };

typedef struct {
    double complex triangle[SQUARE], vectors[SQUARE], values[MAX_ORDER];
    lapack_logical chosen[MAX_ORDER];
} Schur;

static bool decompose(int n, int degree, const double complex *matrices, double complex lambda,
                      bool with_vectors, Schur *schur) {
    for (int row = 0; row < n; row++)
        for (int column = 0; column < n; column++) {
            double complex sum = 0;
            for (int power = degree; power >= 0; power--)
                sum = sum * lambda + matrices[(power * n + row) * n + column];
            if (!isfinite(cabs(sum))) return false;
            schur->triangle[column * n + row] = sum;
        }
    double complex work[WORK];
    double real_work[MAX_ORDER];
    lapack_int sorted;
    return !LAPACKE_zgees_work(LAPACK_COL_MAJOR, with_vectors ? 'V' : 'N', 'N', NULL, n, schur->triangle, n,
                               &sorted, schur->values, schur->vectors, n, work, WORK, real_work, NULL);
}

static void choose_leftmost(int n, int k, Schur *schur) {
    for (int i = 0; i < n; i++) {
        int before = 0;
        for (int j = 0; j < n; j++) before += creal(schur->values[j]) < creal(schur->values[i]);
        schur->chosen[i] = before < k;
    }
}

static void inherit_choice(int n, const Schur *previous, Schur *schur) {
    for (int i = 0; i < n; i++) {
        int nearest = 0;
        for (int j = 1; j < n; j++)
            if (cabs(previous->values[j] - schur->values[i]) <
                cabs(previous->values[nearest] - schur->values[i]))
                nearest = j;
        schur->chosen[i] = previous->chosen[nearest];
    }
}

/* Walks to lambda along its circle, from just right of the imaginary axis. */
static bool choose_continued(int n, int k, int degree, const double complex *matrices, double complex lambda,
                             Schur *schur) {
    double start = M_PI / 2 - 1e-3, angle = fabs(carg(lambda));
    int steps = angle > start ? (int)ceil((angle - start) / 0.05) : 0;
    for (int step = 0; step <= steps; step++) {
        Schur previous;
        if (step) previous = *schur;
        double complex on_the_way =
            step == steps
                ? lambda
                : cabs(lambda) * cexp(I * copysign(start + (angle - start) * step / steps, cimag(lambda)));
        if (!decompose(n, degree, matrices, on_the_way, step == steps, schur)) return false;
        if (step)
            inherit_choice(n, &previous, schur);
        else
            choose_leftmost(n, k, schur);
    }
    return true;
}

static bool choose_stable(int n, int degree, const double complex *matrices, double complex lambda,
                          Schur *schur) {
    if (!decompose(n, degree, matrices, lambda, true, schur)) return false;
    double largest = 0, least = INFINITY;
    for (int i = 0; i < n; i++) {
        schur->chosen[i] = creal(schur->values[i]) < 0;
        largest = fmax(largest, cabs(schur->values[i]));
        least = fmin(least, fabs(creal(schur->values[i])));
    }
    return least > 1e-13 * largest;
}

Splitting schur_split(int n, int k, int degree, const double complex *matrices, double complex lambda,
                      bool continued, double complex *factors) {
    Schur schur = {0};
    if (!(continued ? choose_continued(n, k, degree, matrices, lambda, &schur)
                    : choose_stable(n, degree, matrices, lambda, &schur)))
        return (Splitting){.dimension = -1};
    double complex work[WORK], growth = 0, *coupling = schur.triangle + (ptrdiff_t)k * n;
    double unused, scale = 1;
    lapack_int dimension = 0;
    LAPACKE_ztrsen_work(LAPACK_COL_MAJOR, 'N', 'V', schur.chosen, n, schur.triangle, n, schur.vectors, n,
                        schur.values, &dimension, &unused, &unused, work, WORK);
    if (dimension != k || k == 0 || k == n) return (Splitting){.dimension = dimension};
    /* The projector is Q [I X; 0 0] Q*, where T11 X - X T22 = T12. */
    LAPACKE_ztrsyl_work(LAPACK_COL_MAJOR, 'N', 'N', -1, k, n - k, schur.triangle, n, coupling + k, n,
                        coupling, n, &scale);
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
