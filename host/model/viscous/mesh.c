/* Fits a viscous profile's mesh to its cells' errors, and its domain to its tails. */
#include "model/viscous/mesh.h"

#include "base/memory.h"
#include "base/sorted.h"

#include <math.h>

/* The top coefficient of a cell overstates its error by about this factor. */
static const double OVERSTATED = 20;
/* How fast the cell width may grow with distance. */
static const double GRADING = 0.6;

/* A new cell is within these factors of the old one, which keeps the estimate of its error believable. */
static const double MOST_NARROWING = 0.1, MOST_WIDENING = 3;
/* A tail is read where it is this many times the accuracy, and cut where it is the second fraction of it. */
static const double CLEAR_OF_ERROR = 1e3, TAIL_FRACTION = 0.1;
/* A mesh is kept while no cell's error is this many times too large, and each end is within so many e-folds
 * of its place. Remeshing costs more than such a margin does. */
static const double TOLERATED_EXCESS = 4, END_SLACK = 1.5;

void mesh_sample(Profile *profile, StateFunction function, const void *data) {
    for (size_t point = 0; point < profile_points(profile); point++)
        function(data, profile_point_x(profile, point), profile->state[point]);
}

/* The largest coefficient of P_6 in a cell, by Lobatto quadrature. */
static double top_coefficient(const Profile *profile, size_t cell) {
    double largest = 0;
    for (int i = 0; i < STATE_SIZE; i++) {
        double sum = 0;
        for (int point = 0; point < CELL_POINTS; point++)
            sum += LOBATTO_WEIGHT[point] * profile->state[cell * CELL_STEPS + point][i];
        largest = fmax(largest, fabs(sum) / CELL_POINTS);
    }
    return largest;
}

static double distance_to_end(const Profile *profile, int end, size_t point) {
    double largest = 0;
    for (int i = 0; i < STATE_SIZE; i++)
        largest = fmax(largest, fabs(profile->state[point][i] - profile->ends.state[end][i]));
    return largest;
}

/* Extrapolated from where the tail still stands clear of the solution's own error. */
static double domain_end(const Profile *profile, int end, double accuracy) {
    size_t point = end ? profile_points(profile) - 1 : 0, shock = profile->shock * CELL_STEPS;
    double clear = fmin(CLEAR_OF_ERROR * accuracy, 1 / CLEAR_OF_ERROR);
    while (point != shock) {
        size_t next = end ? point - 1 : point + 1;
        if (distance_to_end(profile, end, next) > clear) break;
        point = next;
    }
    double beyond = fmax(log(distance_to_end(profile, end, point) / (TAIL_FRACTION * accuracy)), 1) /
                    profile->ends.decay[end];
    return profile_point_x(profile, point) + (end ? beyond : -beyond);
}

bool mesh_suffices(const Profile *profile, double accuracy) {
    double needed = 0;
    for (size_t cell = 0; cell < profile->cells; cell++) {
        double excess = top_coefficient(profile, cell) / (OVERSTATED * accuracy);
        if (!(excess < TOLERATED_EXCESS)) return false;
        needed += pow(excess, 1.0 / CELL_STEPS);
    }
    for (int end = 0; end < 2; end++) {
        double wanted = fabs(domain_end(profile, end, accuracy)),
               present = fabs(profile->x[end ? profile->cells : 0]);
        double slack = END_SLACK / profile->ends.decay[end];
        if (present < wanted - slack || present > 1.5 * wanted + 4 * slack) return false;
    }
    return (double)profile->cells < 2 * needed + 40;
}

/* The wanted cell width at each break of the old mesh. */
static void wanted_widths(const Profile *profile, double accuracy, double *width) {
    const double *x = profile->x;
    for (size_t node = 0; node <= profile->cells; node++) width[node] = INFINITY;
    for (size_t cell = 0; cell < profile->cells; cell++) {
        double change =
            pow(OVERSTATED * accuracy / (top_coefficient(profile, cell) + 1e-300), 1.0 / CELL_STEPS);
        double wanted = (x[cell + 1] - x[cell]) * fmin(fmax(change, MOST_NARROWING), MOST_WIDENING);
        width[cell] = fmin(width[cell], wanted);
        width[cell + 1] = wanted;
    }
    for (size_t node = 0; node < profile->cells; node++)
        width[node + 1] = fmin(width[node + 1], width[node] + GRADING * (x[node + 1] - x[node]));
    for (size_t node = profile->cells; node > 0; node--)
        width[node - 1] = fmin(width[node - 1], width[node] + GRADING * (x[node] - x[node - 1]));
}

static double width_at(const Profile *profile, const double *width, double x) {
    size_t cell = sorted_cell(profile->x, profile->cells, x);
    double t = (x - profile->x[cell]) / (profile->x[cell + 1] - profile->x[cell]);
    if (t < 0) return width[cell] + GRADING / 2 * (profile->x[cell] - x);
    if (t > 1) return width[cell + 1] + GRADING / 2 * (x - profile->x[cell + 1]);
    return (1 - t) * width[cell] + t * width[cell + 1];
}

static void from_profile(const void *profile, double x, double *state) {
    profile_at(profile, x, state);
}

evs_status mesh_adapt(Profile *profile, double accuracy, Fault *fault) {
    SCOPED double *width = NULL;
    NEW(width, profile->cells + 1, fault);
    wanted_widths(profile, accuracy, width);
    SCOPED Numbers breaks = {0};
    PUSH(breaks, 0.0, fault);
    size_t shock = 0;
    for (int end = 0; end < 2; end++) {
        double direction = end ? 1 : -1, reach = fabs(domain_end(profile, end, accuracy));
        for (double distance = 0; distance < reach;) {
            double half = width_at(profile, width, direction * distance) / 2;
            double step = width_at(profile, width, direction * (distance + half));
            distance += fmin(step, fmax(reach - distance, step / 3));
            PUSH(breaks, direction * distance, fault);
            if (breaks.count > PROFILE_MAX_CELLS)
                return FAIL(fault, EVS_UNRESOLVED, "the profile needs more than %d cells", PROFILE_MAX_CELLS);
        }
        if (!end) shock = breaks.count - 1;
    }
    if (shock == 0 || shock + 1 == breaks.count)
        return FAIL(fault, EVS_UNRESOLVED, "the profile has no finite domain");
    sorted_make(breaks.at, breaks.count);
    SCOPED_BY(profile_free) Profile moved = {0};
    TRY(profile_allocate(&moved, &profile->wave, breaks.count - 1, fault));
    moved.shock = shock;
    moved.accuracy = accuracy;
    for (size_t node = 0; node < breaks.count; node++) moved.x[node] = breaks.at[node];
    mesh_sample(&moved, from_profile, profile);
    profile_replace(profile, &moved);
    return EVS_OK;
}
