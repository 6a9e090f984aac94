/* At high frequency D is a smooth factor without zeros, times 1 + r(lambda) exp(-lambda T): a signal and its
 * echo. Zeros in the right half-plane need |r| > 1. The echo shows on the imaginary axis as a ripple in log
 * |D|, so the walk outward ends where that ripple has died or settled, and two octaves hold no zero. */
#include "spectrum/half_plane.h"

#include "evans/kato.h"
#include "model/frozen.h"

#include <lapacke.h>

/* These radii are in the model's scale, 1 / time_scale. By the first, an echo has several periods in an
 * octave. The walk gives up at the second, or for a model that damps short waves at the third. */
static const double FIRST_RADIUS = 8, LAST_RADIUS = 1100, LAST_DAMPED_RADIUS = 4e4;
/* The inner radius, and the largest to which it retreats from a multiple zero at the origin. */
static const double INNER_RADIUS = 1e-4, WIDEST_INNER_RADIUS = 2e-2;
/* An echo has died if its ripple is below the first. Below the second, |r| is about a half or less, and it
 * has settled if it grew by less than the third in an octave. */
static const double FAINT = 0.1, MODERATE = 0.6, STEADY = 1.15;
/* The trend over an octave is a polynomial with so many terms. */
enum { RIPPLE_NODES = 64, TREND_TERMS = 10 };

Region half_plane_region(void) {
    return region_half_annulus(0, 0, INFINITY);
}

bool half_plane_is_wanted(const Region *region) {
    return region->polar && isinf(region->a1);
}

double half_plane_inner_radius(const Model *model) {
    return 10 * INNER_RADIUS / model->time_scale;
}

/* From -1 to 1, and uneven, so that no period of the echo can hide between the nodes. */
static double node_place(int node) {
    const double golden = 0.6180339887498949;
    return 2 * (node + fmod(golden * node * node, 1)) / RIPPLE_NODES - 1;
}

/* The amplitude of a sine wave that is as far from its trend as log |D| is. */
static double ripple_of(const Point *values) {
    double basis[TREND_TERMS][RIPPLE_NODES], heights[RIPPLE_NODES], work[4 * RIPPLE_NODES], squares = 0;
    for (int node = 0; node < RIPPLE_NODES; node++) {
        heights[node] = values[node].re - values[0].re;
        if (!isfinite(heights[node])) return INFINITY;
        for (int term = 0; term < TREND_TERMS; term++) basis[term][node] = cos(term * acos(node_place(node)));
    }
    LAPACKE_dgels_work(LAPACK_COL_MAJOR, 'N', RIPPLE_NODES, TREND_TERMS, 1, basis[0], RIPPLE_NODES, heights,
                       RIPPLE_NODES, work, LENGTH(work));
    for (int i = TREND_TERMS; i < RIPPLE_NODES; i++) squares += heights[i] * heights[i];
    return sqrt(2 * squares / (RIPPLE_NODES - TREND_TERMS));
}

/* Moves the two ripples on to the octave that ends at `top`. The spectrum's region must hold it. */
static evs_status measure_ripple(Spectrum *spectrum, double top, double ripple[2], Fault *fault) {
    Problem *problem = spectrum->problem;
    Evaluator *evaluator;
    TRY(spectrum_evaluator(spectrum, &evaluator, fault));
    ripple[0] = ripple[1];
    ripple[1] = 0;
    for (int sign = 1; sign >= (problem->model->is_complex ? -1 : 1); sign -= 2) {
        Point nodes[RIPPLE_NODES], values[RIPPLE_NODES];
        for (int i = 0; i < RIPPLE_NODES; i++) nodes[i] = (Point){0, sign * top * (3 + node_place(i)) / 4};
        TRY(problem_uses_kato(problem)
                ? kato_values(problem->engine, evaluator, nodes, nodes, RIPPLE_NODES, values, fault)
                : engine_values(problem->engine, &(Span){evaluator, 0, RIPPLE_NODES}, 1, nodes, NULL, values,
                                fault));
        ripple[1] = fmax(ripple[1], ripple_of(values));
    }
    return EVS_OK;
}

static bool has_settled(const double ripple[2]) {
    return ripple[0] < MODERATE && (ripple[1] < FAINT || ripple[1] < STEADY * ripple[0]);
}

static Spectrum shell(Problem *problem, double tol, double from, double to, Want want) {
    return (Spectrum){problem, region_half_annulus(0, from, to), .tol = tol, .want = want};
}

/* Adds to the count. The zeros need not be told apart. */
static evs_status count_shell(Spectrum spectrum, int *count, Fault *fault) {
    spectrum.cluster = spectrum.region.a1;
    evs_status status = spectrum_find(&spectrum, fault);
    spectrum_free(&spectrum);
    *count += spectrum.count;
    return status;
}

/* The radius from which the ripple is evidence. */
static evs_status first_radius(Problem *problem, double tol, double *radius, Fault *fault) {
    const Model *model = problem->model;
    Resolution *resolution;
    *radius = FIRST_RADIUS / model->time_scale;
    if (!model->needs_kato) return EVS_OK;
    /* Nothing is known of such a model but its table. A deep well has zeros far out, and no echo. */
    TRY(problem_resolution(problem, level_fineness(tol, 0), &resolution, fault));
    *radius = fmax(*radius, frozen_last_change(&resolution->table, 1 / model->time_scale));
    return EVS_OK;
}

static double last_radius(const Model *model, double first) {
    double damped = fmin(model->damped_beyond, LAST_DAMPED_RADIUS / model->time_scale);
    return fmax(fmax(LAST_RADIUS / model->time_scale, damped), 16 * first);
}

evs_status half_plane_bound(Problem *problem, double tol, Outskirts *outskirts, Fault *fault) {
    double first;
    TRY(first_radius(problem, tol, &first, fault));
    *outskirts = (Outskirts){0};
    for (double top = 2 * first;; top *= 2) {
        Spectrum octave = shell(problem, tol, top / 2, top, WANT_UNCHECKED);
        TRY(measure_ripple(&octave, top, outskirts->ripple, fault));
        outskirts->radius = top / 4;
        if (top > 2 * first && has_settled(outskirts->ripple)) {
            int count = 0;
            evs_status status = count_shell(shell(problem, tol, top / 4, top, WANT_UNCHECKED), &count, fault);
            if (status != EVS_UNRESOLVED) TRY(status);
            outskirts->ended = !status && !count;
        }
        if (outskirts->ended || 2 * top > last_radius(problem->model, first)) return EVS_OK;
    }
}

evs_status half_plane_search(Spectrum *spectrum, double radius, Fault *fault) {
    const double retreat = 10, nudge = 1.01;
    double scale = 1 / spectrum->problem->model->time_scale;
    evs_status status = EVS_UNRESOLVED;
    for (int attempt = 0;
         status == EVS_UNRESOLVED && INNER_RADIUS * pow(retreat, attempt) < WIDEST_INNER_RADIUS; attempt++) {
        spectrum->region = region_half_annulus(0, INNER_RADIUS * pow(retreat, attempt) * scale,
                                               radius * pow(nudge, attempt));
        spectrum->level = 0;
        status = spectrum_find(spectrum, fault);
    }
    return status;
}

evs_status half_plane_probe(const Spectrum *searched, Outskirts *outskirts, Fault *fault) {
    Problem *problem = searched->problem;
    double tol = searched->tol, top = searched->region.a1, first, furthest = 0;
    double hole = searched->region.a0, widest_hole = WIDEST_INNER_RADIUS / problem->model->time_scale;
    *outskirts = (Outskirts){.radius = top};
    if (hole > widest_hole)
        TRY(count_shell(shell(problem, tol, widest_hole / 2, hole, WANT_COUNT), &outskirts->count, fault));
    TRY(first_radius(problem, tol, &first, fault));
    for (size_t i = 0; i < searched->zeros.count; i++)
        furthest = fmax(furthest, cabs(searched->zeros.at[i].z));
    /* The search's own plan serves for the octaves inside its region, which is all that most waves need. */
    Spectrum inside = shell(problem, tol, hole, top, WANT_UNCHECKED);
    TRY(measure_ripple(&inside, top / 2, outskirts->ripple, fault));
    TRY(measure_ripple(&inside, top, outskirts->ripple, fault));
    while (!outskirts->count) {
        outskirts->ended = top / 4 >= fmax(first, furthest) && has_settled(outskirts->ripple);
        if (outskirts->ended || 2 * top > last_radius(problem->model, first)) break;
        top = outskirts->radius = 2 * top;
        Spectrum octave = shell(problem, tol, top / 2, top, WANT_UNCHECKED);
        TRY(measure_ripple(&octave, top, outskirts->ripple, fault));
        TRY(count_shell(octave, &outskirts->count, fault));
    }
    return EVS_OK;
}
