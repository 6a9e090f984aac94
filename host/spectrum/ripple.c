/* Fits a trend to log |D| along an octave of the axis, and measures what is left. */
#include "spectrum/ripple.h"

#include <lapacke.h>

/* An echo has died if its ripple is below the first. Below the second, |r| is about a half or less, and it
 * has settled if it grew by less than the third in an octave. */
static const double FAINT = 0.1, MODERATE = 0.6, STEADY = 1.15;
/* The trend over an octave is a polynomial with so many terms. */
enum { RIPPLE_NODES = 64, TREND_TERMS = 10 };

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
    if (LAPACKE_dgels_work(LAPACK_COL_MAJOR, 'N', RIPPLE_NODES, TREND_TERMS, 1, basis[0], RIPPLE_NODES,
                           heights, RIPPLE_NODES, work, LENGTH(work)))
        return INFINITY;
    for (int i = TREND_TERMS; i < RIPPLE_NODES; i++) squares += heights[i] * heights[i];
    return sqrt(2 * squares / (RIPPLE_NODES - TREND_TERMS));
}

evs_status ripple_advance(Ripple *ripple, Spectrum *octave, Fault *fault) {
    Problem *problem = octave->problem;
    Evaluator *evaluator;
    TRY(spectrum_evaluator(octave, &evaluator, fault));
    double amplitude = 0, top = octave->region.a1;
    for (int sign = 1; sign >= (problem->model->is_complex ? -1 : 1); sign -= 2) {
        Point nodes[RIPPLE_NODES], values[RIPPLE_NODES];
        for (int i = 0; i < RIPPLE_NODES; i++)
            nodes[i] = (Point){octave->region.centre.re, sign * top * (3 + node_place(i)) / 4};
        TRY(problem_basis(problem)->values(problem->engine, evaluator, nodes, nodes, RIPPLE_NODES, values,
                                           fault));
        amplitude = fmax(amplitude, ripple_of(values));
    }
    *ripple = (Ripple){{ripple->amplitudes[1], amplitude}};
    return EVS_OK;
}

bool ripple_has_settled(const Ripple *ripple) {
    double lower = ripple->amplitudes[0], upper = ripple->amplitudes[1];
    return lower < MODERATE && (upper < FAINT || upper < STEADY * lower);
}
