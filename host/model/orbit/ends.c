/* The caller's slopes, their derivatives by differences, and the conditions that they give at the two ends.
 */
#include "model/orbit/orbit.h"

#include <float.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

/* The step of a central difference, in each variable's scale. */
static const double DIFFERENCE = 3e-6;
/* A mode neither grows nor decays if its rate is below this fraction of the fastest, or below the second if
 * it is one of an opposite pair. */
static const double NEUTRAL = 1e-8, SPLIT_ZERO = 3e-5;
/* A variable that moves by less than this fraction of the largest takes that one's scale. */
static const double STILL = 1e-12;

evs_status orbit_rhs(const Orbit *orbit, const double *unknowns, size_t count, const double *states,
                     double *slopes, Fault *fault) {
    TRY(fault_poll(fault));
    int code = orbit->slope(orbit->user, count, states, unknowns, slopes);
    if (code) return FAIL(fault, EVS_CALLBACK_FAILURE, "the function returned %d", code);
    for (size_t i = 0; i < count * orbit->n; i++)
        if (!isfinite(slopes[i]))
            return FAIL(fault, EVS_UNRESOLVED,
                        "the equations are not finite at some of the states that were tried");
    return EVS_OK;
}

/* One call to the caller costs as much as many states, so the states and all the variables' differences share
 * one. */
evs_status orbit_linearise(const Orbit *orbit, size_t count, const double *states, size_t columns,
                           double *slopes, double *jacobians, Fault *fault) {
    size_t n = orbit->n, size = count * n;
    /* Each has a first copy for the states themselves, and then a lower and a higher one for each column. */
    SCOPED double *moved = NULL;
    NEW(moved, size * (2 * n + 1 + 2 * columns + 1), fault);
    double *found = moved + size * (2 * n + 1), steps[MAX_ORDER + MAX_UNKNOWNS] = {0};
    for (size_t copy = 0; copy <= 2 * n; copy++) memcpy(moved + copy * size, states, size * sizeof *moved);
    for (size_t column = 0; column < n; column++) {
        double *lower = moved + (2 * column + 1) * size, *higher = lower + size;
        steps[column] = DIFFERENCE;
        for (size_t i = column; i < size; i += n) {
            lower[i] -= DIFFERENCE * orbit->scale[column];
            higher[i] += DIFFERENCE * orbit->scale[column];
        }
    }
    TRY(orbit_rhs(orbit, orbit->unknowns, (2 * n + 1) * count, moved, found, fault));
    for (size_t copy = 2 * n; copy < 2 * columns; copy++) {
        size_t column = copy / 2;
        double unknowns[MAX_UNKNOWNS];
        memcpy(unknowns, orbit->unknowns, sizeof unknowns);
        steps[column] = DIFFERENCE * (1e-2 + fabs(unknowns[column - n]));
        unknowns[column - n] += copy % 2 ? steps[column] : -steps[column];
        TRY(orbit_rhs(orbit, unknowns, count, states, found + (copy + 1) * size, fault));
    }
    memcpy(slopes, found, size * sizeof *slopes);
    for (size_t column = 0; column < columns; column++) {
        const double *lower = found + (2 * column + 1) * size, *higher = lower + size;
        for (size_t state = 0; state < count; state++)
            for (size_t i = 0; i < n; i++)
                jacobians[(state * columns + column) * n + i] =
                    (higher[state * n + i] - lower[state * n + i]) / (2 * steps[column] * orbit->scale[i]);
    }
    return EVS_OK;
}

void orbit_measure(Orbit *orbit, size_t count, const double *states) {
    double largest = 0, height = 0;
    for (int j = 0; j < orbit->n; j++) {
        double left = orbit->ends[LEFT].state[j];
        orbit->scale[j] = fabs(orbit->ends[RIGHT].state[j] - left);
        for (size_t i = 0; i < count; i++)
            orbit->scale[j] = fmax(orbit->scale[j], fabs(states[i * orbit->n + j] - left));
        largest = fmax(largest, orbit->scale[j]);
        height = fmax(height, fabs(left));
    }
    if (largest == 0) largest = height > 0 ? height : 1;
    for (int j = 0; j < orbit->n; j++)
        if (orbit->scale[j] < STILL * largest) orbit->scale[j] = largest;
}

static lapack_logical is_negative(const double *re, const double *im) {
    (void)im;
    return *re < 0;
}

static double neutral_rate(int n, const double *re, const double *im) {
    double fastest = 0, neutral = DBL_MIN;
    for (int i = 0; i < n; i++) fastest = fmax(fastest, hypot(re[i], im[i]));
    /* The differences' error splits a double 0, as on a circle of equilibria, into two opposite rates. */
    for (int i = 0; i < n; i++)
        for (int j = 0; j < i; j++)
            if (hypot(re[i], im[i]) < SPLIT_ZERO * fastest && fabs(re[i] + re[j]) < NEUTRAL * fastest)
                neutral = fmax(neutral, 2 * fabs(re[i]));
    return fmax(neutral, NEUTRAL * fastest);
}

/* The conditions span the left invariant subspace of the modes that do not decay outward. */
static evs_status set_end_conditions(Orbit *orbit, int side, const double *jacobian, Fault *fault) {
    enum { SIZE = MAX_ORDER * MAX_ORDER };
    OrbitEnd *end = &orbit->ends[side];
    int n = orbit->n;
    double matrix[SIZE], re[MAX_ORDER], im[MAX_ORDER], work[SIZE], neutral = 0;
    lapack_logical flags[MAX_ORDER];
    lapack_int count = 0;
    /* The first pass finds the fastest rate, and the second sorts the modes against a fraction of it. */
    for (int pass = 0; pass < 2; pass++) {
        for (int i = 0; i < n * n; i++)
            matrix[i] =
                (side == LEFT ? 1 : -1) * jacobian[i % n * n + i / n] - (i % n == i / n ? neutral : 0);
        if (LAPACKE_dgees_work(LAPACK_COL_MAJOR, 'V', pass ? 'S' : 'N', is_negative, n, matrix, n, &count, re,
                               im, end->conditions, n, work, SIZE, flags))
            return FAIL(fault, EVS_UNRESOLVED, "the modes at an end state could not be sorted");
        if (!pass) neutral = neutral_rate(n, re, im);
    }
    end->condition_count = count;
    end->rate = INFINITY;
    for (int i = count; i < n; i++) end->rate = fmin(end->rate, re[i] + neutral);
    if (count < n) return EVS_OK;
    return FAIL(fault, EVS_UNRESOLVED, "no solution decays exponentially to the %s end state",
                side == LEFT ? "left" : "right");
}

evs_status orbit_linearise_ends(Orbit *orbit, Fault *fault) {
    size_t n = orbit->n;
    double states[SIDES * MAX_ORDER], slopes[SIDES * MAX_ORDER],
        jacobians[SIDES * MAX_ORDER * MAX_ORDER] = {0};
    for (size_t side = 0; side < SIDES; side++)
        memcpy(states + side * n, orbit->ends[side].state, n * sizeof *states);
    TRY(orbit_linearise(orbit, SIDES, states, n, slopes, jacobians, fault));
    TRY(set_end_conditions(orbit, LEFT, jacobians, fault));
    return set_end_conditions(orbit, RIGHT, jacobians + n * n, fault);
}

int orbit_unknowns_needed(const Orbit *orbit) {
    return orbit->ends[LEFT].condition_count + orbit->ends[RIGHT].condition_count + 1 - orbit->n;
}
