/* Newton's method on the collocation equations. Each cell's stages are eliminated first. What is left is a
 * band in the breaks' values, with the unknowns and the integral conditions carried along as further
 * variables. */
#include "model/orbit/orbit.h"

#include <lapacke.h>
#include <math.h>
#include <string.h>

/* A step moves no variable by more than this fraction of its scale. */
static const double LONGEST_STEP = 0.25;
/* Below this size, a step that has stopped shrinking is rounding. */
static const double ROUNDING = 1e-7;
enum { MAX_ITERATIONS = 40, MOST_RETREATS = 8 };

typedef struct {
    Orbit *orbit;
    size_t n, causes, carried; /* the variables; those and the unknowns; those and the integral conditions */
    size_t stages;             /* the values at a cell's Gauss points */
    double *slopes, *jacobians;
    double
        *responses; /* [cell][causes + 1][stages]: to each variable and unknown, and last to the residual */
    double *matrix, *band, *step;
    lapack_int *pivots;
} Newton;

static void newton_free(Newton *newton) {
    free(newton->slopes);
    free(newton->jacobians);
    free(newton->responses);
    free(newton->matrix);
    free(newton->band);
    free(newton->step);
    free(newton->pivots);
}

static size_t band_reach(const Newton *newton) {
    return 2 * newton->carried - 1;
}

static evs_status newton_allocate(Newton *newton, Fault *fault) {
    size_t cells = orbit_cells(newton->orbit), size = (cells + 1) * newton->carried;
    NEW(newton->slopes, cells * CELL_NODES * newton->n, fault);
    NEW(newton->jacobians, cells * CELL_NODES * newton->n * newton->carried, fault);
    NEW(newton->responses, cells * (newton->causes + 1) * newton->stages, fault);
    NEW(newton->matrix, newton->stages * newton->stages, fault);
    NEW(newton->band, size * (3 * band_reach(newton) + 1), fault);
    NEW(newton->step, size, fault);
    NEW(newton->pivots, size + newton->stages, fault);
    return EVS_OK;
}

static void set_entry(Newton *newton, size_t row, size_t column, double value) {
    newton->band[column * (3 * band_reach(newton) + 1) + 2 * band_reach(newton) + row - column] = value;
}

static bool eliminate_stages(Newton *newton, size_t cell) {
    const Orbit *orbit = newton->orbit;
    size_t n = newton->n, size = newton->stages, last = newton->causes;
    double width = orbit->curve.x.at[cell + 1] - orbit->curve.x.at[cell],
           *responses = newton->responses + cell * (last + 1) * size;
    for (size_t row = 0; row < size; row++) {
        size_t stage = row / n, i = row % n, node = cell * CELL_NODES + 1 + stage;
        const double *jacobian = newton->jacobians + node * last * n + i,
                     *inverse = orbit->rule.inverse[stage];
        double residual = width * newton->slopes[node * n + i];
        for (int other = 0; other < GAUSS_STAGES; other++)
            residual -=
                inverse[other] * (orbit_node(orbit, cell, 1 + other)[i] - orbit_node(orbit, cell, 0)[i]);
        for (size_t column = 0; column < size; column++)
            newton->matrix[column * size + row] =
                (column % n == i ? inverse[column / n] : 0) -
                (column / n == stage ? width * jacobian[column % n * n] : 0);
        for (size_t cause = 0; cause < last; cause++)
            responses[cause * size + row] = cause >= n   ? width * jacobian[cause * n]
                                            : cause == i ? orbit->rule.row_sum[stage]
                                                         : 0;
        responses[last * size + row] = residual / orbit->scale[i];
    }
    return !LAPACKE_dgesv_work(LAPACK_COL_MAJOR, (int)size, (int)last + 1, newton->matrix, (int)size,
                               newton->pivots, responses, (int)size);
}

/* Any weights serve that are not at right angles to the family. These have no pattern and no parity, and lie
 * where the wave does. */
static double pin_weight(const Orbit *orbit, size_t cell, size_t pin, size_t variable) {
    const double *start = orbit_node(orbit, cell, 0), *end = orbit_node(orbit, cell + 1, 0);
    double seed = (double)(37 * pin + 101 * variable), weight = sin(seed * seed), travel = 0;
    for (int j = 0; j < orbit->n; j++) {
        weight +=
            sin((seed + j + 1) * (seed + j + 1)) * (start[j] - orbit->ends[LEFT].state[j]) / orbit->scale[j];
        travel = hypot(travel, (end[j] - start[j]) / orbit->scale[j]);
    }
    return weight * travel;
}

/* The rows that carry the changes from one break to the next. */
static void link_cell(Newton *newton, size_t cell, size_t row) {
    const Orbit *orbit = newton->orbit;
    size_t n = newton->n, carried = newton->carried, first = cell * carried, phase = newton->causes;
    const double *responses = newton->responses + cell * (phase + 1) * newton->stages,
                 *start = orbit_node(orbit, cell, 0), *end = orbit_node(orbit, cell + 1, 0);
    for (size_t i = 0; i < carried; i++) set_entry(newton, row + i, first + carried + i, -1);
    for (size_t i = n; i < carried; i++) set_entry(newton, row + i, first + i, 1);
    for (size_t i = 0; i < n; i++) {
        double gap = end[i] - start[i];
        for (int stage = 0; stage < GAUSS_STAGES; stage++)
            gap -= orbit->rule.end_weight[stage] * (orbit_node(orbit, cell, 1 + stage)[i] - start[i]);
        for (size_t cause = 0; cause <= phase; cause++) {
            double sum = cause == i ? orbit->rule.start_weight : 0;
            for (int stage = 0; stage < GAUSS_STAGES; stage++)
                sum += orbit->rule.end_weight[stage] * responses[cause * newton->stages + stage * n + i];
            if (cause < phase)
                set_entry(newton, row + i, first + cause, sum);
            else
                newton->step[row + i] = gap / orbit->scale[i] - sum;
        }
        /* The step is at right angles to a shift of the wave. */
        for (size_t at = first + i; at <= first + carried + i; at += carried)
            set_entry(newton, row + phase, at, (end[i] - start[i]) / orbit->scale[i]);
        for (size_t pin = phase + 1; pin < carried; pin++)
            set_entry(newton, row + pin, first + i, pin_weight(orbit, cell, pin, i));
    }
}

/* Returns the next row. */
static size_t close_end(Newton *newton, int side, size_t row) {
    const Orbit *orbit = newton->orbit;
    const OrbitEnd *end = &orbit->ends[side];
    size_t node = side == LEFT ? 0 : orbit_cells(orbit), first = node * newton->carried;
    for (int condition = 0; condition < end->condition_count; condition++, row++)
        for (size_t i = 0; i < newton->n; i++) {
            double weight = end->conditions[condition * newton->n + i];
            set_entry(newton, row, first + i, weight);
            newton->step[row] += weight * (end->state[i] - orbit_node(orbit, node, 0)[i]) / orbit->scale[i];
        }
    for (size_t integral = newton->causes; integral < newton->carried; integral++)
        set_entry(newton, row++, first + integral, 1);
    return row;
}

static evs_status evaluate(Newton *newton, Fault *fault) {
    Orbit *orbit = newton->orbit;
    size_t cells = orbit_cells(orbit);
    TRY(orbit_linearise_ends(orbit, fault));
    if (orbit_unknowns_needed(orbit) + orbit->pins != orbit->unknown_count)
        return FAIL(fault, EVS_UNRESOLVED,
                    "the end states call for %d unknowns at the values that were reached, and there are %d",
                    orbit_unknowns_needed(orbit), orbit->unknown_count);
    return orbit_linearise(orbit, cells * CELL_NODES, orbit->curve.values.at, newton->causes, newton->slopes,
                           newton->jacobians, fault);
}

static evs_status find_step(Newton *newton, Fault *fault) {
    size_t cells = orbit_cells(newton->orbit), size = (cells + 1) * newton->carried,
           height = 3 * band_reach(newton) + 1;
    memset(newton->band, 0, size * height * sizeof *newton->band);
    memset(newton->step, 0, size * sizeof *newton->step);
    size_t row = close_end(newton, LEFT, 0);
    bool regular = true;
    for (size_t cell = 0; cell < cells; cell++, row += newton->carried) {
        regular &= eliminate_stages(newton, cell);
        link_cell(newton, cell, row);
    }
    close_end(newton, RIGHT, row);
    int reach = (int)band_reach(newton);
    if (regular && !LAPACKE_dgbsv_work(LAPACK_COL_MAJOR, (int)size, reach, reach, 1, newton->band,
                                       (int)height, newton->pivots, newton->step, (int)size))
        return EVS_OK;
    return FAIL(fault, EVS_UNRESOLVED, "the profile's equations are singular");
}

/* Takes a fraction of the step, and returns the whole step's size. */
static double take_step(Newton *newton, double fraction) {
    Orbit *orbit = newton->orbit;
    size_t n = newton->n, cells = orbit_cells(orbit), last = newton->causes;
    double largest = 0;
    for (size_t cell = 0; cell <= cells; cell++) {
        const double *step = newton->step + cell * newton->carried,
                     *responses = newton->responses + cell * (last + 1) * newton->stages;
        for (size_t i = 0; i < n + (cell < cells ? newton->stages : 0); i++) {
            double change = i < n ? step[i] : responses[last * newton->stages + i - n];
            for (size_t cause = 0; cause < last && i >= n; cause++)
                change += responses[cause * newton->stages + i - n] * step[cause];
            largest = isnan(change) ? INFINITY : fmax(largest, fabs(change));
            if (fraction != 0) orbit_node(orbit, cell, 0)[i] += fraction * change * orbit->scale[i % n];
        }
    }
    for (size_t i = n; i < last && fraction != 0; i++) orbit->unknowns[i - n] += fraction * newton->step[i];
    return largest;
}

evs_status orbit_newton(Orbit *orbit, double accuracy, Fault *fault) {
    size_t n = orbit->n;
    SCOPED_BY(newton_free)
    Newton newton = {orbit, n, n + orbit->unknown_count, n + orbit->unknown_count + 1 + orbit->pins,
                     .stages = GAUSS_STAGES * n};
    TRY(newton_allocate(&newton, fault));
    double previous = INFINITY, fraction = 0;
    for (int iteration = 0, retreats = 0; iteration < MAX_ITERATIONS; iteration++) {
        evs_status status = evaluate(&newton, fault);
        /* A step that has left the equations' domain is taken back by halves. */
        if (status == EVS_UNRESOLVED && fraction > 0 && retreats++ < MOST_RETREATS) {
            fraction /= 2;
            take_step(&newton, -fraction);
            continue;
        }
        TRY(status);
        TRY(find_step(&newton, fault));
        double size = take_step(&newton, 0);
        if (isinf(size)) break;
        fraction = fmin(LONGEST_STEP / size, 1);
        take_step(&newton, fraction);
        /* The next step would be smaller than this one by at least as much as this one was. */
        if (size * fmin(1, iteration ? size / previous : 1) < accuracy ||
            (size < ROUNDING && size > previous / 2))
            return EVS_OK;
        previous = size;
    }
    return FAIL(fault, EVS_UNRESOLVED, "Newton's method did not converge");
}
