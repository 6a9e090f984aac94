/* Makes steps that follow every mode.
 *
 * G is polynomial in lambda, so a step's transfer matrix is a power series in lambda that all nodes share. It
 * is the product of the series of short Runge-Kutta substeps. The probes' errors choose the substeps'
 * lengths, and a step ends when its series has too many terms, or its modes have grown too far apart. */
#pragma once
#include "probes.h"

/* The usual control of an eighth-order step: aim a little short, and change by bounded factors. */
static const double SAFETY = 0.85, MOST_SHRINKING = 0.1, MOST_LENGTHENING = 3, FIRST_SUBSTEP = 1e-3;
/* A single substep that does not fit in a step sets a ceiling this much lower, which then slowly lifts. */
static const double CEILING_DROP = 0.7, CEILING_LIFT = 1.02;
/* A substep that leaves less than a hundredth of the way takes that too. */
static const double NEARLY_ALL = 0.99;
/* No error and no substep is asked to be smaller than this, relatively. */
static const double ROUNDING = 1e-15;
/* A common growth of all modes is harmless until a product of their squares could overflow. */
static const double MOST_GROWTH = 1e100;
/* The series' tail grows with the step's length to about this fraction of its number of terms. */
static const double TAIL_POWER = 0.8;
/* Terms below this fraction of a substep's error are dropped on the way. The estimate of that error
 * overstates it, and an ill-conditioned zero feels dropped terms more than a substep's error, so the share is
 * small. At its end, a step drops this fraction of its own allowance. */
static const double NEGLIGIBLE_FRACTION = 0.002, DROPPED_FRACTION = 0.25;

/* How a step would be with one more substep. `spread` and `tail` are relative to what a step allows. */
typedef struct {
    int terms;
    double weakest; /* the least growth of a probe's column */
    double spread;  /* how far the matrix has outgrown that */
    double tail;    /* the size of its last terms */
} Fit;

KERNEL double *magnitudes_of(const Propagation *propagation, int slot) {
    return propagation->work + propagation->layout.magnitudes + (ptrdiff_t)slot * SERIES_TERMS;
}

KERNEL double side_x(const Propagation *propagation, double distance) {
    return propagation->side == LEFT ? -distance : distance;
}

/* The stretch's cell that holds x, sought from one nearby. */
KERNEL int find_cell(const Propagation *propagation, Stretch stretch, int cell, double x) {
    while (cell + 1 < stretch.first_cell + stretch.cells && x >= propagation->breaks[cell + 1]) cell++;
    while (cell > stretch.first_cell && x < propagation->breaks[cell]) cell--;
    return cell;
}

/* The longest substep that cannot pass over a feature unseen: one cell for each stage. */
KERNEL double longest_substep(const Propagation *propagation, const PropagationState *state) {
    int far = propagation->side == LEFT ? smaller(state->cell + STAGES, propagation->cells)
                                        : state->cell - smaller(state->cell, STAGES);
    return state->distance - fmax(side_x(propagation, propagation->breaks[far]), 0.0);
}

KERNEL int most_substep_terms(const Propagation *propagation) {
    return smaller(STAGES * propagation->degree + 1, SERIES_TERMS);
}

KERNEL void begin_step(const Propagation *propagation, PropagationState *state) {
    Series series = step_series(propagation, state->turn);
    team_wait();
    series_cut(propagation, series, 0);
    TEAM_EACH(i, propagation->n) series.at[i * series.pitch + i] = 1;
    TEAM_EACH(i, propagation->k * PROBES) propagation->work[propagation->layout.growths + i] = 1;
    team_wait();
    state->terms = 1;
    state->spanned = 0;
}

KERNEL void begin_stretch(const Propagation *propagation, PropagationState *state) {
    if (state->stretch == propagation->stretch_count) {
        state->status = PROPAGATION_DONE;
        return;
    }
    Stretch stretch = propagation->stretches[state->stretch];
    state->distance = stretch.from;
    state->cell = smaller(state->cell > stretch.first_cell ? state->cell : stretch.first_cell,
                          stretch.first_cell + stretch.cells - 1);
}

KERNEL void clear_work(const Propagation *propagation, int from) {
    double *work = propagation->work + from;
    int size = propagation->layout.size - from;
    TEAM_EACH(i, size) work[i] = 0;
    team_wait();
}

KERNEL void begin_propagation(const Propagation *propagation, PropagationState *state) {
    Series identity = substep_series(propagation, SLOT_IDENTITY);
    clear_work(propagation, 0);
    TEAM_EACH(i, propagation->n)
    identity.at[i * identity.pitch + i] = slopes_at(propagation, i, i)[IDENTITY_SLOPE] = 1;
    probes_start(propagation);
    begin_step(propagation, state);
    begin_stretch(propagation, state);
    state->substep = FIRST_SUBSTEP * state->distance;
    state->ceiling = INFINITY;
    state->substep_terms = most_substep_terms(propagation);
}

/* The entries of -h G at each stage of a substep of length h. */
KERNEL void sample_stages(const Propagation *propagation, const PropagationState *state, Stretch stretch,
                          double h) {
    int width = propagation->width;
    team_wait();
    TEAM_ROWS(stage, STAGES) {
        double x = side_x(propagation, state->distance - STAGE_TIME[stage] * h);
        int cell = find_cell(propagation, stretch, state->cell, x);
        double t = 2 * (x - propagation->breaks[cell]) /
                       (propagation->breaks[cell + 1] - propagation->breaks[cell]) -
                   1,
               *values = propagation->work + propagation->layout.values +
                         (ptrdiff_t)stage * propagation->layout.value_count;
        const double *coefficients = propagation->table + (ptrdiff_t)cell * TABLE_TERMS * width,
                     *weights = propagation->weights;
        TEAM_COLUMNS(vector, width / LANES) {
            int entry = vector * LANES;
            lane sum = lane_load(coefficients + entry);
            UNROLL
            for (int term = 1; term < TABLE_TERMS; term++)
                sum = sum * t + lane_load(coefficients + (ptrdiff_t)term * width + entry);
            sum *= -h * lane_load(weights + entry);
            lane_store(values + entry, sum);
            lane_store(values + width + entry, -sum);
        }
        TEAM_COLUMNS(only, 1) values[2 * width + only] = -h * state->shift;
    }
    team_wait();
}

/* The least and the most of the probes' squared gains in the substep, each times `growths` if that is given.
 */
KERNEL void gain_range(const Propagation *propagation, const double *growths, double *least, double *most) {
    const double *gains = propagation->work + propagation->layout.gains;
    lane lows = lane_of(INFINITY), highs = lane_of(0);
    for (int i = 0; i < propagation->k * PROBES; i += LANES) {
        lane gain = lane_load(gains + i) * (growths ? lane_load(growths + i) : lane_of(1));
        lows = lane_select(gain < lows, gain, lows);
        highs = lane_max(gain, highs);
    }
    double low[LANES], high[LANES];
    lane_store(low, lows);
    lane_store(high, highs);
    *least = INFINITY;
    *most = 0;
    for (int l = 0; l < LANES; l++) {
        *least = low[l] < *least ? low[l] : *least;
        *most = high[l] > *most ? high[l] : *most;
    }
}

/* The number of terms that is left when the highest, whose sum is at most `allowed`, are dropped. */
KERNEL int significant_terms(const double *magnitudes, int terms, double allowed) {
    for (double dropped = 0; terms > 1; terms--) {
        dropped += magnitudes[terms - 1];
        if (!(dropped <= allowed)) break;
    }
    return terms;
}

KERNEL double allowed_error(const Propagation *propagation, const PropagationState *state) {
    return fmax(propagation->allowed_error / (1 + state->attempts / propagation->halving), ROUNDING);
}

/* Computes a substep of length h. Returns how many of its terms matter, or 0 if it must be tried again. */
KERNEL int try_substep(const int n, const int k, const int is_complex, const Propagation *propagation,
                       PropagationState *state, Stretch stretch, double h) {
    int terms = state->substep_terms, most = most_substep_terms(propagation);
    sample_stages(propagation, state, stretch, h);
    series_substep(propagation, terms);
    double allowed = allowed_error(propagation, state), least, largest;
    probes_apply(n, k, is_complex, propagation, state->turn, terms, RESULTS);
    double error = probes_error(n, k, propagation, !state->turn) / allowed;
    state->attempts++;
    state->substep = h * fmin(fmax(SAFETY / sqrt(sqrt(sqrt(error))), MOST_SHRINKING), MOST_LENGTHENING);
    if (error > 1) return 0;
    double *magnitudes = magnitudes_of(propagation, SUBSTEP_MAGNITUDES);
    series_measure(n, is_complex, propagation, substep_series(propagation, SLOT_SOLUTION), terms, magnitudes);
    gain_range(propagation, NULL, &least, &largest);
    int kept = significant_terms(magnitudes, terms, NEGLIGIBLE_FRACTION * allowed * sqrt(least));
    /* In a system of higher degree, whole runs of terms can vanish, so a whole run must be negligible. */
    bool complete = terms == most || kept + propagation->degree <= terms;
    int spare_runs = !complete ? 3 : state->substep > h ? 2 : 1;
    state->substep_terms = smaller(kept + spare_runs * propagation->degree, most);
    if (!complete) state->substep = h;
    return complete ? kept : 0;
}

/* Multiplies the step's series by the substep's, into the other buffer. */
KERNEL Fit extend_step(const int n, const int rows, const int is_complex, const Propagation *propagation,
                       const PropagationState *state, int substep_terms) {
    Product factors = {substep_series(propagation, SLOT_SOLUTION),
                       step_series(propagation, state->turn),
                       step_series(propagation, !state->turn),
                       substep_terms,
                       state->terms,
                       propagation->layout.stride};
    int terms = smaller(state->terms + substep_terms - 1, SERIES_TERMS), degree = propagation->degree;
    double *magnitudes = magnitudes_of(propagation, !state->turn), total = 0, least, most;
    series_multiply(n, rows, is_complex, factors, terms);
    series_measure(n, is_complex, propagation, factors.product, terms, magnitudes);
    gain_range(propagation, propagation->work + propagation->layout.growths, &least, &most);
    for (int term = 0; term < terms; term++) total += magnitudes[term];
    /* The term before the last run counts a tenth, in case the last ones are small by chance. */
    double tail = magnitudes[SERIES_TERMS - 1 - degree] / 10, weakest = sqrt(least);
    for (int term = SERIES_TERMS - degree; term < SERIES_TERMS; term++) tail += magnitudes[term];
    Fit fit = {significant_terms(magnitudes, terms,
                                 NEGLIGIBLE_FRACTION * allowed_error(propagation, state) * weakest),
               weakest,
               fmax(total / (weakest * propagation->most_spread), fmax(weakest, 1 / weakest) / MOST_GROWTH),
               tail / (propagation->truncation * weakest)};
    return fit;
}

/* Puts the step out, scaled so that its weakest mode keeps its size, and begins the next. */
KERNEL void end_step(const int n, const Propagation *propagation, PropagationState *state) {
    Series series = step_series(propagation, state->turn);
    int terms = significant_terms(magnitudes_of(propagation, state->turn), state->terms,
                                  DROPPED_FRACTION * propagation->truncation * state->weakest);
    /* The nodes take the terms in pairs. */
    terms += terms % 2;
    int parts = propagation->is_complex ? 2 : 1, stride = propagation->layout.stride;
    double *output = propagation->output + state->written, scale = 1 / state->weakest;
    TEAM_EACH(i, STEP_HEADING) output[i] = i ? state->stretch : terms;
    for (int part = 0; part < parts; part++) TEAM_ROWS(row, n)
    TEAM_COLUMNS(term, terms) {
        const double *restrict from =
            series.at + (ptrdiff_t)(part * n + row) * series.pitch + (ptrdiff_t)term * stride;
        double *restrict to =
            output + STEP_HEADING + (ptrdiff_t)((row * parts + part + 1) * terms - 1 - term) * n;
        for (int column = 0; column < n; column++) to[column] = scale * from[column];
    }
    state->written += propagation_step_size(propagation, terms);
    state->log_scale += propagation->k * log(state->weakest);
    begin_step(propagation, state);
}

/* Makes the substep part of the step. Returns whether the step should end here. */
KERNEL bool accept_substep(const Propagation *propagation, PropagationState *state, Stretch stretch, double h,
                           Fit fit) {
    if (!propagation->spans_only) {
        double least, most;
        gain_range(propagation, NULL, &least, &most);
        state->log_scale += propagation->k * state->shift * h;
        state->shift += log(least * most) / (4 * h);
    }
    double widening = state->spanned > 0 ? fit.spread / state->spread : 1;
    state->turn = !state->turn;
    state->terms = fit.terms;
    state->spread = fit.spread;
    state->weakest = fit.weakest;
    state->distance = h == state->distance - stretch.to ? stretch.to : state->distance - h;
    state->spanned += h;
    state->ceiling *= CEILING_LIFT;
    team_wait();
    TEAM_EACH(i, propagation->k * PROBES)
    propagation->work[propagation->layout.growths + i] *= propagation->work[propagation->layout.gains + i];
    series_cut(propagation, step_series(propagation, state->turn), fit.terms);
    /* Foresee the end of the step, to save a product that will not fit. */
    double lengthening = 1 + fmin(state->substep, state->ceiling) / state->spanned;
    return state->distance == stretch.to || fit.spread * widening > 1 ||
           (fit.tail > 0 && fit.tail * pow(lengthening, TAIL_POWER * SERIES_TERMS) > 1);
}

/* One attempt at a substep, which puts out up to two steps. */
KERNEL void advance(const int n, const int k, const int is_complex, const int rows,
                    const Propagation *propagation, PropagationState *state) {
    Stretch stretch = propagation->stretches[state->stretch];
    state->cell = find_cell(propagation, stretch, state->cell, side_x(propagation, state->distance));
    double wanted = fmin(fmin(state->substep, state->ceiling), longest_substep(propagation, state)),
           room = state->distance - stretch.to;
    if (state->attempts >= MAX_ATTEMPTS || !(wanted > ROUNDING * state->distance)) {
        state->status = PROPAGATION_STALLED;
        return;
    }
    bool last = wanted > NEARLY_ALL * room;
    double h = last ? room : wanted;
    int terms = try_substep(n, k, is_complex, propagation, state, stretch, h);
    if (!terms) return;
    /* A sliver at the end of a stretch says nothing about the next one. */
    if (last) state->substep = fmax(state->substep, wanted);
    /* A substep that does not fit in this step begins the next. */
    for (bool fits = false; !fits;) {
        Fit fit = extend_step(n, rows, is_complex, propagation, state, terms);
        fits = fit.spread <= 1 && fit.tail <= 1;
        if (!fits && state->spanned == 0) {
            state->ceiling = CEILING_DROP * h;
            return;
        }
        if (!fits || accept_substep(propagation, state, stretch, h, fit)) end_step(n, propagation, state);
    }
    if (state->distance != stretch.to) return;
    state->stretch++;
    begin_stretch(propagation, state);
}

KERNEL bool has_room(const Propagation *propagation, const PropagationState *state) {
    return state->written + 2 * propagation_step_size(propagation, SERIES_TERMS) <= propagation->room;
}

/* Goes on from `state` for as long as one call may. A caller can fix the first arguments, which repeat the
 * propagation's own, but for `rows`: that is series_multiply's, at most MOST_ROWS. */
KERNEL PropagationState propagate_on(const int n, const int k, const int is_complex, const int rows,
                                     const Propagation *propagation, PropagationState state) {
    if (!state.attempts) begin_propagation(propagation, &state);
    state.written = 0;
    for (int attempt = 0; attempt < propagation->attempts_per_call &&
                          state.status == PROPAGATION_UNFINISHED && has_room(propagation, &state);
         attempt++)
        advance(n, k, is_complex, rows, propagation, &state);
    return state;
}
