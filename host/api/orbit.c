/* The profile of a travelling wave, from the caller's first-order equations. */
#include "api/handles.h"

#include "model/orbit/orbit.h"

/* The result has so many samples to a cell, which makes a system's interpolation of them as good as the
 * cells. */
enum { SAMPLES_PER_CELL = 7 };
static const double FINEST = 1e-14, COARSEST = 1e-4;

static bool are_finite(const double *values, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (!isfinite(values[i])) return false;
    return true;
}

/* The orbit comes in with its counts and its function. */
static evs_status set_up(Orbit *orbit, const double *ends, const double *unknowns, Fault *fault) {
    if (orbit->n < 1 || orbit->n > MAX_ORDER || orbit->unknown_count < 0 ||
        orbit->unknown_count > MAX_UNKNOWNS)
        return FAIL(fault, EVS_BAD_INPUT,
                    "an orbit has %d variables and %d unknowns: the limits are 1 to %d, and %d", orbit->n,
                    orbit->unknown_count, MAX_ORDER, MAX_UNKNOWNS);
    if (!orbit->slope || !are_finite(ends, (size_t)SIDES * orbit->n) ||
        !are_finite(unknowns, orbit->unknown_count))
        return FAIL(fault, EVS_BAD_INPUT, "an orbit needs a function, and finite end states and unknowns");
    for (int i = 0; i < SIDES * orbit->n; i++) orbit->ends[i / orbit->n].state[i % orbit->n] = ends[i];
    for (int i = 0; i < orbit->unknown_count; i++) orbit->unknowns[i] = unknowns[i];
    return EVS_OK;
}

static void describe_orbit(const evs_context *context, const Orbit *orbit, evs_result *result) {
    describe_run(result, context, "orbit");
    record_put(result, result->root, "unknowns_needed", json_integer(orbit_unknowns_needed(orbit)));
    record_put(result, result->root, "rates",
               json_pack("[f, f]", orbit->ends[LEFT].rate, orbit->ends[RIGHT].rate));
    json_t *unknowns = record_put(result, result->root, "unknowns", json_array());
    for (int i = 0; i < orbit->unknown_count; i++)
        record_append(result, unknowns, record_real(orbit->unknowns[i]));
}

evs_status evs_orbit_ends(evs_context *context, evs_slope_function slope, void *user, int n,
                          const double *ends, int unknown_count, const double *unknowns,
                          evs_result **result) {
    Fault *fault = &context->fault;
    Orbit orbit = {n, unknown_count, slope, .user = user};
    *result = NULL;
    TRY(set_up(&orbit, ends, unknowns, fault));
    orbit_measure(&orbit, 0, NULL);
    TRY(orbit_linearise_ends(&orbit, fault));
    SCOPED_BY(record_release) evs_result made = {0};
    describe_orbit(context, &orbit, &made);
    return result_deliver(&made, result, fault);
}

static evs_status add_samples(const Orbit *orbit, evs_result *result, Fault *fault) {
    const double *breaks = orbit->curve.x.at;
    size_t cells = orbit_cells(orbit);
    SCOPED double *widths = NULL;
    SCOPED Numbers mesh = {0};
    NEW(widths, cells, fault);
    for (size_t cell = 0; cell < cells; cell++)
        widths[cell] = (breaks[cell + 1] - breaks[cell]) / SAMPLES_PER_CELL;
    TRY(orbit_grade(orbit, widths, (double[]){breaks[0], breaks[cells]}, &mesh, fault));
    json_t *x = record_put(result, result->root, "x", json_array()),
           *states = record_put(result, result->root, "states", json_array());
    /* The last point lies beyond the cells. */
    for (size_t i = 0; i + 1 < mesh.count; i++) {
        double state[MAX_ORDER];
        orbit_at(orbit, mesh.at[i], state);
        record_append(result, x, record_real(mesh.at[i]));
        for (int j = 0; j < orbit->n; j++) record_append(result, states, record_real(state[j]));
    }
    return EVS_OK;
}

evs_status evs_orbit_solve(evs_context *context, evs_slope_function slope, void *user, int n,
                           const double *ends, int unknown_count, const double *unknowns, size_t points,
                           const double *x, const double *guess, double accuracy, evs_result **result) {
    Fault *fault = &context->fault;
    SCOPED_BY(orbit_free) Orbit orbit = {n, unknown_count, slope, .user = user};
    *result = NULL;
    TRY(set_up(&orbit, ends, unknowns, fault));
    bool ascending = points > 1 && are_finite(x, points);
    for (size_t i = 1; i < points; i++) ascending &= x[i] > x[i - 1];
    if (!ascending || !are_finite(guess, points * n))
        return FAIL(fault, EVS_BAD_INPUT,
                    "the guess needs finite values, at two or more ascending values of x");
    if (!(accuracy >= FINEST && accuracy <= COARSEST))
        return FAIL(fault, EVS_BAD_INPUT, "accuracy = %g is out of range: it must be from %g to %g", accuracy,
                    FINEST, COARSEST);
    TRY(orbit_solve(&orbit, points, x, guess, accuracy, fault));
    SCOPED_BY(record_release) evs_result made = {0};
    describe_orbit(context, &orbit, &made);
    TRY(add_samples(&orbit, &made, fault));
    return result_deliver(&made, result, fault);
}
