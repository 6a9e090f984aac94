/* Each step's stages give one cell's series, and the last term of that sets the next step's length. */
#include "model/mixture/zone.h"

#include "base/sorted.h"
#include "model/mixture/stages.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* A trace species is held to the accuracy relative to this fraction of the largest change in any species so
 * far.
 */
static const double TRACE_FRACTION = 1e-2;
/* Newton's fraction of a step's error. */
static const double NEWTON_FRACTION = 0.03;
/* Rounding in fast reactions that cancel is allowed for, up to this size. */
static const double MOST_NOISE = 1e-8;
static const double SAFETY = 0.85, MOST_SHRINKING = 0.3, MOST_LENGTHENING = 4, SHORTEST_STEP = 1e-13;
/* Steps that stall with c^2 / u^2 - 1 below this have met the sonic point. */
static const double NEARLY_CHOKED = 1e-3;
enum { MOST_ATTEMPTS = 4000, MOST_TERMS = MOST_STAGES + 1 };

typedef struct {
    Stages stages;
    ZoneRequest request;
    Zone *zone;
    const double *start;
    double analysis[MOST_TERMS][MOST_TERMS]; /* [point][term], from the values to the series */
    /* At the end of the last step: */
    double gap; /* c^2 / u^2 - 1, or 1 if that does not apply */
    double
        gross_rate; /* the most that any species' reactions add up to without their signs, for each length */
    /* An earlier point, and the change up to it from the one before: */
    double mark_x, mark[MAX_STATE], change;
} Propagation;

static void propagation_free(Propagation *propagation) {
    stages_free(&propagation->stages);
}

void zone_free(Zone *zone) {
    free(zone->x.at);
    free(zone->series.at);
    *zone = (Zone){0};
}

/* The Chebyshev polynomials at t, and their slopes. */
static void polynomials(int terms, double t, double *values, double *slopes) {
    values[0] = slopes[1] = 1;
    values[1] = t;
    slopes[0] = 0;
    for (int j = 2; j < terms; j++) {
        values[j] = 2 * t * values[j - 1] - values[j - 2];
        slopes[j] = 2 * values[j - 1] + 2 * t * slopes[j - 1] - slopes[j - 2];
    }
}

void zone_at(const Zone *zone, double x, double *state, double *slope) {
    size_t cell = sorted_cell(zone->x.at, zone->x.count - 1, x);
    double half = (zone->x.at[cell + 1] - zone->x.at[cell]) / 2, values[MOST_TERMS] = {0},
           slopes[MOST_TERMS] = {0};
    polynomials(zone->terms, (x - zone->x.at[cell]) / half - 1, values, slopes);
    for (int i = 0; i < zone->size; i++) {
        const double *series = zone->series.at + (cell * zone->size + i) * zone->terms;
        double value = 0, rise = 0;
        for (int j = zone->terms; j-- > 0;) {
            value += series[j] * values[j];
            rise += series[j] * slopes[j];
        }
        state[i] = value;
        if (slope) slope[i] = rise / half;
    }
}

static void set_analysis(Propagation *propagation) {
    int terms = propagation->zone->terms;
    double basis[MOST_TERMS][MOST_TERMS], unused[MOST_TERMS];
    lapack_int pivots[MOST_TERMS];
    for (int point = 0; point < terms; point++) {
        polynomials(terms, point ? 2 * propagation->stages.rule.place[point - 1] - 1 : -1, basis[point],
                    unused);
        propagation->analysis[point][point] = 1;
    }
    LAPACKE_dgesv_work(LAPACK_COL_MAJOR, terms, terms, basis[0], MOST_TERMS, pivots, propagation->analysis[0],
                       MOST_TERMS);
}

/* `values` are those at the step's start and its stages, `stride` apart. */
static void make_series(const Propagation *propagation, const double *values, ptrdiff_t stride,
                        double *series) {
    for (int term = 0; term < propagation->zone->terms; term++) {
        series[term] = term ? 0 : values[0];
        for (int point = 1; point < propagation->zone->terms; point++)
            series[term] += propagation->analysis[term][point] * (values[point * stride] - values[0]);
    }
}

/* The term before the last counts a tenth, in case the last is small by symmetry. */
static double last_terms(const double *series, int terms) {
    return fabs(series[terms - 1]) + 0.1 * fabs(series[terms - 2]);
}

/* Guesses the stages from the last cell's series, each cut where its terms are least at the far end. */
static void predict(Propagation *propagation, double h) {
    const Zone *zone = propagation->zone;
    Stages *stages = &propagation->stages;
    int terms = zone->terms;
    double values[MOST_STAGES][MOST_TERMS], unused[MOST_TERMS];
    for (int stage = 1; stage < terms; stage++)
        memcpy(stages->states[stage], stages->states[0], sizeof *stages->states);
    if (zone->x.count < 2) return;
    double ratio = h / (zone_length(zone) - zone->x.at[zone->x.count - 2]);
    for (int stage = 0; stage + 1 < terms; stage++)
        polynomials(terms, 1 + 2 * ratio * stages->rule.place[stage], values[stage], unused);
    for (int i = 0; i < zone->size; i++) {
        const double *series = zone->series.at + zone->series.count - (size_t)(zone->size - i) * terms,
                     *far = values[terms - 2];
        int kept = 1;
        for (int j = 2; j + 1 < terms; j++)
            if (fabs(series[j] * far[j]) + fabs(series[j + 1] * far[j + 1]) <
                fabs(series[kept] * far[kept]) + fabs(series[kept + 1] * far[kept + 1]))
                kept = j;
        for (int stage = 0; stage + 1 < terms; stage++)
            for (int j = 1; j < kept; j++) stages->states[stage + 1][i] += series[j] * (values[stage][j] - 1);
    }
}

static double largest_difference(const Propagation *propagation, const double *a, const double *b) {
    double largest = 0;
    for (int i = FIRST_SPECIES; i < propagation->zone->size; i++) largest = fmax(largest, fabs(a[i] - b[i]));
    return largest;
}

static double species_noise(const Propagation *propagation, double h) {
    return fmin(DBL_EPSILON * h * propagation->gross_rate, MOST_NOISE);
}

/* Near the sonic point, v and theta magnify every error. */
static double fluid_noise(const Propagation *propagation, double h) {
    return (64 * DBL_EPSILON + species_noise(propagation, h)) / fmin(propagation->gap, 1);
}

/* The error that each variable may have, in a step that changes the species by about `progress` from the
 * start. */
static void allow(const Propagation *propagation, const double *state, double progress, double h,
                  double fraction, double *allowed) {
    double accuracy = fraction * propagation->request.accuracy + 8 * DBL_EPSILON;
    for (int i = 0; i < propagation->zone->size; i++)
        allowed[i] = i < FIRST_SPECIES ? (accuracy + fluid_noise(propagation, h)) * fabs(state[i])
                                       : accuracy * (fabs(state[i]) + TRACE_FRACTION * progress) +
                                             species_noise(propagation, h) + DBL_MIN;
}

/* Gives the gap at a state, and sets `gross_rate`. It is NaN outside the gas's range. */
static double inspect(const Propagation *propagation, const double *state, double *gross_rate) {
    const HugoniotLine *line = propagation->stages.line;
    int size = propagation->zone->size;
    Properties properties;
    if (!gas_properties(line->ahead->gas, state, &properties)) return NAN;
    *gross_rate = 0;
    for (int i = FIRST_SPECIES; i < size; i++) {
        double sum = fabs(properties.values[i]);
        for (int j = FIRST_SPECIES; j < size; j++)
            sum += fabs(properties.derivatives[i * size + j] * state[j]);
        *gross_rate = fmax(*gross_rate, sum / (line->mass_flux * state[STATE_V]));
    }
    return propagation->request.least_gap > 0
               ? gas_stiffness(line->ahead->gas, &properties) / (line->mass_flux * line->mass_flux) - 1
               : 1;
}

/* Writes the series after the zone's last, and returns their error relative to what is allowed. The table's
 * entries go as 1 / gap, so its logarithm must be resolved too. */
static double try_step(Propagation *propagation, double h, double *gap, double *gross_rate) {
    const double gap_fraction = 30;
    Stages *stages = &propagation->stages;
    const Zone *zone = propagation->zone;
    const double *from = stages->states[0], *to = stages->states[zone->terms - 1];
    double allowed[MAX_STATE] = {0}, logs[MOST_TERMS] = {log(propagation->gap)}, log_series[MOST_TERMS] = {0},
           error = 0;
    double progress = largest_difference(propagation, from, propagation->start);
    predict(propagation, h);
    allow(propagation, from, progress > 0 ? progress : h * propagation->gross_rate, h, NEWTON_FRACTION,
          allowed);
    /* An error in v or theta is a larger fraction of a small gap. */
    for (int i = 0; i < FIRST_SPECIES; i++)
        allowed[i] =
            fmax(allowed[i] * fmin(1, propagation->gap), fluid_noise(propagation, h) * fabs(from[i]));
    if (!stages_solve(stages, h, allowed)) return INFINITY;
    allow(propagation, to, fmax(progress, largest_difference(propagation, to, propagation->start)), h, 1,
          allowed);
    for (int i = 0; i < zone->size; i++) {
        double *series = zone->series.at + zone->series.count + (ptrdiff_t)i * zone->terms;
        make_series(propagation, from + i, MAX_STATE, series);
        error = fmax(error, last_terms(series, zone->terms) / allowed[i]);
    }
    if (error > 1) return error;
    for (int point = propagation->request.least_gap > 0 ? 1 : zone->terms - 1; point < zone->terms; point++) {
        *gap = inspect(propagation, stages->states[point], gross_rate);
        if (!(*gap > 0)) return INFINITY;
        logs[point] = log(*gap);
    }
    make_series(propagation, logs, 1, log_series);
    return fmax(error, last_terms(log_series, zone->terms) / (gap_fraction * propagation->request.accuracy +
                                                              fluid_noise(propagation, h) / *gap));
}

/* Compares the state with the mark, each time that x has grown by a fraction. On a plateau before a slower
 * reaction the changes are small too, but they grow. */
static bool has_settled(Propagation *propagation) {
    const double long_span = 0.25;
    const double *from = propagation->mark, *to = propagation->zone->last;
    double x = zone_length(propagation->zone), span = x - propagation->mark_x;
    if (span < long_span * x) return false;
    double before = propagation->change, progress = largest_difference(propagation, to, propagation->start),
           in_volume = fabs(to[STATE_V] / from[STATE_V] - 1) - fluid_noise(propagation, span),
           in_species = largest_difference(propagation, to, from) - species_noise(propagation, span);
    /* A propagation that starts at an equilibrium makes no progress at all. */
    if (propagation->request.first_step > 0) progress = fmax(progress, 1);
    propagation->change = fmax(fmax(in_volume, in_species / progress), 0);
    propagation->mark_x = x;
    memcpy(propagation->mark, to, sizeof propagation->mark);
    return propagation->change <= fmin(before, propagation->request.settled);
}

static double first_step(const Propagation *propagation) {
    const HugoniotLine *line = propagation->stages.line;
    int size = propagation->zone->size;
    double fastest = 0, most = 0;
    Properties properties;
    if (!gas_properties(line->ahead->gas, propagation->start, &properties)) return NAN;
    for (int i = FIRST_SPECIES; i < size; i++) {
        most = fmax(most, fabs(properties.values[i]));
        fastest = fmax(fastest, fabs(properties.derivatives[i * size + i]));
    }
    return most > 0 ? 0.01 * line->mass_flux * propagation->start[STATE_V] / fmax(fastest / 100, most)
                    : INFINITY;
}

static evs_status take_steps(Propagation *propagation, double h, Fault *fault) {
    Zone *zone = propagation->zone;
    size_t cell_size = (size_t)zone->size * zone->terms;
    for (int attempt = 0; attempt < MOST_ATTEMPTS && h > SHORTEST_STEP * zone_length(zone) && isfinite(h);
         attempt++) {
        double gap = 1, gross_rate = 0, end = zone_length(zone) + h;
        TRY(fault_poll(fault));
        RESERVE(zone->series, zone->series.count + cell_size, fault);
        h = end - zone_length(zone);
        double error = try_step(propagation, h, &gap, &gross_rate);
        if (error <= 1) {
            PUSH(zone->x, end, fault);
            zone->series.count += cell_size;
            propagation->gap = gap;
            propagation->gross_rate = gross_rate;
            memcpy(zone->last, propagation->stages.states[zone->terms - 1], sizeof zone->last);
            memcpy(propagation->stages.states[0], zone->last, sizeof zone->last);
            bool settled = has_settled(propagation);
            zone->end = settled ? ZONE_SETTLED : ZONE_CHOKED;
            if (settled || gap < propagation->request.least_gap) return EVS_OK;
        }
        h *= fmin(fmax(SAFETY * pow(error, -1.0 / (zone->terms - 1)), MOST_SHRINKING), MOST_LENGTHENING);
    }
    zone->end = propagation->gap < NEARLY_CHOKED ? ZONE_CHOKED : ZONE_STUCK;
    return EVS_OK;
}

evs_status zone_solve(const HugoniotLine *line, const double *start, ZoneRequest request, Zone *zone,
                      Fault *fault) {
    SCOPED_BY(propagation_free) Propagation propagation = {.request = request, .zone = zone, .start = start};
    zone_free(zone);
    TRY(stages_create(&propagation.stages, line, request.stages, fault));
    *zone = (Zone){propagation.stages.size, request.stages + 1, .end = ZONE_STUCK};
    PUSH(zone->x, 0, fault);
    memcpy(zone->last, start, zone->size * sizeof *start);
    memcpy(propagation.stages.states[0], zone->last, sizeof zone->last);
    memcpy(propagation.mark, zone->last, sizeof zone->last);
    set_analysis(&propagation);
    propagation.gap = inspect(&propagation, start, &propagation.gross_rate);
    if (!(propagation.gap > 0)) return EVS_OK;
    double h = request.first_step > 0 ? request.first_step : first_step(&propagation);
    if (!isinf(h)) return take_steps(&propagation, h, fault);
    zone->end = ZONE_INERT;
    return EVS_OK;
}
