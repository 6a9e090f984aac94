/* From a guess to an orbit: solve, see where the mesh or the domain falls short, and solve again. */
#include "model/orbit/orbit.h"

#include <math.h>

/* The first mesh gives each variable at least 1 / FIRST_CHANGE cells to cross its scale. */
static const double FIRST_CHANGE = 0.06;
/* Each round asks for at most this much more accuracy than the last one reached. */
static const double AMBITION = 1e-4;
/* A cell's error is about this fraction of the defect at its end: the ratio for Legendre's polynomial. */
static const double DEFECT_FRACTION = 0.03;
/* A new mesh aims this far below the accuracy, and widens no cell by more than WIDENING. */
static const double MARGIN = 0.2, WIDENING = 3;
/* An orbit has collapsed if every variable has shrunk to this fraction of what it was in the guess. */
static const double COLLAPSED = 1e-3;
enum { MAX_ROUNDS = 20 };

/* How fast the curve moves over a cell, in scales per unit of x. */
static double pace(const Orbit *orbit, size_t cell) {
    double largest = 0;
    for (int j = 0; j < orbit->n; j++)
        largest = fmax(largest, fabs(orbit_node(orbit, cell + 1, 0)[j] - orbit_node(orbit, cell, 0)[j]) /
                                    orbit->scale[j]);
    return largest / (orbit->curve.x.at[cell + 1] - orbit->curve.x.at[cell]);
}

/* Where the rest of each tail is below the accuracy. Returns the largest tail that the present mesh leaves
 * out. */
static double choose_range(const Orbit *orbit, double accuracy, double range[SIDES]) {
    size_t cells = orbit_cells(orbit);
    double worst = 0;
    for (int side = 0; side < SIDES; side++) {
        size_t cell = side == LEFT ? 0 : cells - 1;
        double rate = orbit->ends[side].rate, tail = pace(orbit, cell) / rate;
        worst = fmax(worst, tail);
        for (size_t passed = 1; passed < cells; passed++) {
            size_t inner = side == LEFT ? cell + 1 : cell - 1;
            if (pace(orbit, inner) / rate > MARGIN * MARGIN * accuracy) break;
            cell = inner;
        }
        double extension = fmax(log(tail / (MARGIN * MARGIN * accuracy)), 0) / rate;
        range[side] =
            side == LEFT ? orbit->curve.x.at[cell] - extension : orbit->curve.x.at[cell + 1] + extension;
    }
    return worst;
}

/* The polynomial meets the equation at the Gauss points. What it misses by at a break measures its error. */
static evs_status estimate_errors(const Orbit *orbit, double *errors, Fault *fault) {
    size_t n = orbit->n, cells = orbit_cells(orbit);
    const double *place = orbit->rule.place;
    double weights[GAUSS_STAGES];
    SCOPED double *slopes = NULL;
    NEW(slopes, cells * CELL_NODES * n, fault);
    TRY(orbit_rhs(orbit, orbit->unknowns, cells * CELL_NODES, orbit->curve.values.at, slopes, fault));
    for (int stage = 0; stage < GAUSS_STAGES; stage++) {
        weights[stage] = 1 / place[stage];
        for (int other = 0; other < GAUSS_STAGES; other++)
            if (other != stage) weights[stage] *= place[other] / (place[other] - place[stage]);
    }
    for (size_t cell = 0; cell < cells; cell++)
        for (size_t j = 0; j < n; j++) {
            double defect =
                -(orbit->curve.x.at[cell + 1] - orbit->curve.x.at[cell]) * slopes[cell * CELL_NODES * n + j];
            for (int stage = 0; stage < GAUSS_STAGES; stage++)
                defect +=
                    weights[stage] * (orbit_node(orbit, cell, 1 + stage)[j] - orbit_node(orbit, cell, 0)[j]);
            errors[cell] = fmax(errors[cell], DEFECT_FRACTION * fabs(defect) / orbit->scale[j]);
        }
    return EVS_OK;
}

/* Joins the guess's points by straight lines, and moves that to a mesh of the solver's own. */
static evs_status adopt_guess(Orbit *orbit, size_t points, const double *x, const double *guess,
                              Fault *fault) {
    size_t n = orbit->n, nodes = (points - 1) * CELL_NODES + 1;
    SCOPED double *widths = NULL;
    NEW(widths, points, fault);
    RESERVE(orbit->curve.values, nodes * n, fault);
    for (size_t i = 0; i < points; i++) PUSH(orbit->curve.x, x[i], fault);
    for (size_t i = 0; i < nodes * n; i++) {
        const double *from = guess + i / n / CELL_NODES * n + i % n;
        size_t node = i / n % CELL_NODES;
        orbit->curve.values.at[i] =
            node ? from[0] + orbit->rule.place[node - 1] * (from[n] - from[0]) : from[0];
    }
    for (size_t cell = 0; cell + 1 < points; cell++) widths[cell] = FIRST_CHANGE / pace(orbit, cell);
    double range[SIDES];
    choose_range(orbit, AMBITION, range);
    return orbit_remesh(orbit, widths, range, fault);
}

/* Sets `goal` to 0 if the orbit is good enough, and else to the accuracy of the new mesh. */
static evs_status adapt(Orbit *orbit, double accuracy, double *goal, Fault *fault) {
    size_t cells = orbit_cells(orbit);
    SCOPED double *widths = NULL;
    NEW(widths, cells, fault);
    TRY(estimate_errors(orbit, widths, fault));
    double range[SIDES], worst = choose_range(orbit, accuracy, range);
    for (size_t cell = 0; cell < cells; cell++) worst = fmax(worst, widths[cell]);
    *goal = worst <= accuracy && *goal <= accuracy ? 0 : fmax(accuracy, fmin(*goal, AMBITION * worst));
    if (*goal == 0) return EVS_OK;
    choose_range(orbit, *goal, range);
    for (size_t cell = 0; cell < cells; cell++)
        widths[cell] = (orbit->curve.x.at[cell + 1] - orbit->curve.x.at[cell]) *
                       fmin(WIDENING, pow(MARGIN * *goal / widths[cell], 1.0 / CELL_NODES));
    return orbit_remesh(orbit, widths, range, fault);
}

static bool has_collapsed(const Orbit *orbit, const double *first_scale) {
    for (size_t cell = 0; cell <= orbit_cells(orbit); cell++)
        for (int j = 0; j < orbit->n; j++)
            if (fabs(orbit_node(orbit, cell, 0)[j] - orbit->ends[LEFT].state[j]) > COLLAPSED * first_scale[j])
                return false;
    return true;
}

evs_status orbit_solve(Orbit *orbit, size_t points, const double *x, const double *guess, double accuracy,
                       Fault *fault) {
    double first_scale[MAX_ORDER] = {0}, goal = AMBITION;
    orbit->rule = gauss_rule();
    orbit_measure(orbit, points, guess);
    for (int j = 0; j < orbit->n; j++) first_scale[j] = orbit->scale[j];
    TRY(orbit_linearise_ends(orbit, fault));
    orbit->pins = (int)fmax(orbit->unknown_count - orbit_unknowns_needed(orbit), 0);
    TRY(adopt_guess(orbit, points, x, guess, fault));
    for (int round = 0; round < MAX_ROUNDS; round++) {
        evs_status status = orbit_newton(orbit, MARGIN * goal, fault);
        if ((!status || status == EVS_UNRESOLVED) && has_collapsed(orbit, first_scale))
            return FAIL(fault, EVS_UNRESOLVED, "the solution collapsed to the constant end state");
        TRY(status);
        orbit_measure(orbit, orbit_cells(orbit) * CELL_NODES, orbit->curve.values.at);
        TRY(adapt(orbit, accuracy, &goal, fault));
        if (goal == 0) return EVS_OK;
    }
    return FAIL(fault, EVS_UNRESOLVED, "the profile's mesh and domain did not settle");
}
