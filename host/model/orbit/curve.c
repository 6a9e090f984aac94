/* An orbit between its nodes, and new meshes for it. */
#include "model/orbit/orbit.h"

#include "base/sorted.h"

#include <math.h>

/* A cell is at most this fraction wider than its neighbour, and at most this many e-folds of the slower tail.
 */
static const double GRADING = 0.15, WIDEST = 1.5;
enum { MAX_CELLS = 40000 };

void orbit_at(const Orbit *orbit, double x, double *state) {
    const double *breaks = orbit->curve.x.at;
    size_t cells = orbit_cells(orbit);
    if (x <= breaks[0] || x >= breaks[cells]) {
        const OrbitEnd *end = &orbit->ends[x <= breaks[0] ? LEFT : RIGHT];
        size_t last = x <= breaks[0] ? 0 : cells;
        double decay = exp(-end->rate * fabs(x - breaks[last]));
        for (int j = 0; j < orbit->n; j++)
            state[j] = end->state[j] + decay * (orbit_node(orbit, last, 0)[j] - end->state[j]);
        return;
    }
    size_t cell = sorted_cell(breaks, cells, x);
    double t = (x - breaks[cell]) / (breaks[cell + 1] - breaks[cell]);
    const double *start = orbit_node(orbit, cell, 0), *place = orbit->rule.place;
    for (int j = 0; j < orbit->n; j++) state[j] = start[j];
    for (int stage = 0; stage < GAUSS_STAGES; stage++) {
        double weight = t / place[stage];
        for (int other = 0; other < GAUSS_STAGES; other++)
            if (other != stage) weight *= (t - place[other]) / (place[stage] - place[other]);
        for (int j = 0; j < orbit->n; j++)
            state[j] += weight * (orbit_node(orbit, cell, 1 + stage)[j] - start[j]);
    }
}

/* The width that is wanted at x, from those at the breaks. */
static double width_at(const Orbit *orbit, const double *wanted, double x) {
    const double *breaks = orbit->curve.x.at;
    size_t cell = sorted_cell(breaks, orbit_cells(orbit), x);
    double t = fmin(fmax((x - breaks[cell]) / (breaks[cell + 1] - breaks[cell]), 0), 1);
    return (1 - t) * wanted[cell] + t * wanted[cell + 1];
}

evs_status orbit_grade(const Orbit *orbit, const double *widths, const double range[SIDES], Numbers *mesh,
                       Fault *fault) {
    const double *breaks = orbit->curve.x.at;
    size_t cells = orbit_cells(orbit);
    double widest = WIDEST / fmin(orbit->ends[LEFT].rate, orbit->ends[RIGHT].rate);
    SCOPED double *wanted = NULL;
    NEW(wanted, cells + 1, fault);
    for (size_t i = 0; i <= cells; i++) {
        wanted[i] = fmin(widest, fmin(widths[i ? i - 1 : 0], widths[size_min(i, cells - 1)]));
        if (i) wanted[i] = fmin(wanted[i], wanted[i - 1] + GRADING * (breaks[i] - breaks[i - 1]));
    }
    for (size_t i = cells; i-- > 0;)
        wanted[i] = fmin(wanted[i], wanted[i + 1] + GRADING * (breaks[i + 1] - breaks[i]));
    PUSH(*mesh, range[LEFT], fault);
    for (double x = range[LEFT]; x < range[RIGHT];) {
        if (mesh->count > MAX_CELLS)
            return FAIL(fault, EVS_UNRESOLVED, "the profile needs more than %d cells", MAX_CELLS);
        x += width_at(orbit, wanted, x + width_at(orbit, wanted, x) / 2);
        PUSH(*mesh, x, fault);
    }
    return EVS_OK;
}

static void curve_free(OrbitCurve *curve) {
    free(curve->x.at);
    free(curve->values.at);
}

void orbit_free(Orbit *orbit) {
    curve_free(&orbit->curve);
}

evs_status orbit_remesh(Orbit *orbit, const double *widths, const double range[SIDES], Fault *fault) {
    SCOPED_BY(curve_free) OrbitCurve next = {0};
    TRY(orbit_grade(orbit, widths, range, &next.x, fault));
    size_t nodes = (next.x.count - 1) * CELL_NODES + 1;
    RESERVE(next.values, nodes * orbit->n, fault);
    for (size_t i = 0; i < nodes; i++) {
        const double *x = next.x.at + i / CELL_NODES;
        size_t node = i % CELL_NODES;
        orbit_at(orbit, node ? x[0] + orbit->rule.place[node - 1] * (x[1] - x[0]) : x[0],
                 next.values.at + i * orbit->n);
    }
    curve_free(&orbit->curve);
    orbit->curve = next;
    next.x.at = next.values.at = NULL;
    return EVS_OK;
}
