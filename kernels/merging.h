/* Makes the steps for a small disc of lambda from those for a large one. In the small disc each has few terms
 * that matter, so several make one step. This is a march whose substeps are given. */
#pragma once
#include "marching.h"

/* Puts a step where a substep's series goes, in the small disc's variable. */
KERNEL void load_step(const int n, const int is_complex, const March *march, const Merge *merge) {
    Series series = substep_series(march, SLOT_SOLUTION);
    int terms = *merge->terms, parts = is_complex ? 2 : 1;
    for (int row = 0; row < n; row++)
        for (int part = 0; part < parts; part++) {
            const double *restrict from =
                merge->coefficients + (ptrdiff_t)((row * parts + part + 1) * terms - 1) * n;
            double *restrict to = series.at + (ptrdiff_t)(part * n + row) * series.pitch, weight = 1;
            for (int term = 0; term < terms; term++, from -= n, to += march->layout.stride) {
                for (int column = 0; column < n; column++) to[column] = weight * from[column];
                weight *= merge->shrinking;
            }
        }
}

KERNEL void merge_step(const int n, const int k, const int is_complex, const int rows, const March *march,
                       MarchState *state, const Merge *merge) {
    double *magnitudes = magnitudes_of(march, SUBSTEP_MAGNITUDES);
    load_step(n, is_complex, march, merge);
    series_measure(n, is_complex, march, substep_series(march, SLOT_SOLUTION), *merge->terms, magnitudes);
    /* A step's weakest mode is of about size 1. */
    int terms = significant_terms(march, magnitudes, *merge->terms, NEGLIGIBLE_SHARE * march->allowed_error);
    probes_apply(n, k, is_complex, march, state->turn, terms, 1);
    /* Here a distance is a number of steps. A step that does not fit even alone stays as it is. */
    const Stretch all = {0, 0, 0, 0};
    for (bool fits = false; !fits;) {
        Fit fit = extend_step(n, rows, is_complex, march, state, terms);
        fits = state->spanned == 0 || (fit.spread <= 1 && fit.tail <= 1);
        if (!fits || accept_substep(march, state, all, 1, fit)) end_step(n, march, state);
    }
}

/* As march_on. The state starts with the number of steps as its distance. */
KERNEL MarchState merge_on(const int n, const int k, const int is_complex, const int rows, const March *march,
                           MarchState state, Merge *merge) {
    if (!state.attempts) {
        clear_work(march, march->layout.step_series);
        probes_start(march);
        begin_step(march, &state);
        state.substep = state.ceiling = 1;
    }
    for (state.written = 0; state.distance > 0 && has_room(march, &state); state.attempts++) {
        merge_step(n, k, is_complex, rows, march, &state, merge);
        merge->coefficients += march_step_size(march, *merge->terms++) - STEP_HEADING;
    }
    state.status = state.distance > 0 ? MARCH_UNFINISHED : MARCH_DONE;
    return state;
}
