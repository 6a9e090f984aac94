/* Chooses implicit steps in pairs. A pair is kept if it agrees with one step that spans both. */
#include "plan/implicit_step.h"

#include "numerics/eigenvalues.h"
#include "plan/implicit_probes.h"

#include <math.h>

/* The single step may be off by this many times the accuracy, since the pair is at least 32 times better. A
 * scan adds up all steps' errors, but a zero feels only a few. Needless steps do harm too: left of the axis
 * they resolve modes that grow, and so magnify rounding. When only zeros matter, the length may be off by
 * LOOSE_LENGTH, which still keeps the pair's growth far from the rule's poles. */
static const double STEP_FRACTION = 2, LOOSE_STEP_FRACTION = 6, LOOSE_LENGTH = 0.05, ROUNDING = 3e-13;
/* An implicit step costs about as much as explicit ones that span this much phase of the fastest mode. */
static const double BREAK_EVEN = 40;
/* A step of the run-in spans this many e-folds of growth, which it gets right to 1e-10, or to 1e-4 if only
 * zeros matter. */
static const double RUN_IN_GROWTH = 0.7, LOOSE_RUN_IN_GROWTH = 3;
/* This far out in a tail, the frame is still nearly the slow mode alone. Its growth up to
 * there has no zeros, and would only make a contour's panels short. */
static const double FAR_TAIL = 6;
enum { MOST_ATTEMPTS = 20000 };
/* The first step is at least this long, and at least this fraction of the table. */
static const double FIRST_STEP = 2, FIRST_FRACTION = 0.05;
/* The usual control, for the order that a stiff step has. */
static const double ORDER = 7, SAFETY = 0.85, MOST_SHRINKING = 0.2, MOST_LENGTHENING = 3;

static bool is_running_in(const PlanBuilder *builder, double distance) {
    return builder->plan->length[LEFT] - distance < builder->table->run_in;
}

/* As long as the slow mode's own growth at lambda = 0 allows, whatever the level. */
static double run_in_step(const PlanBuilder *builder, double distance) {
    const Table *table = builder->table;
    double values[TABLE_MAX_WIDTH], fastest = 0;
    double complex matrix[MAX_ORDER * MAX_ORDER], rates[MAX_ORDER] = {0};
    table_at(table, NULL, -distance, values);
    table_matrix(table, values, 0, matrix);
    eigenvalues(table->n, matrix, rates);
    for (int i = 0; i < table->n; i++) fastest = fmax(fastest, cabs(rates[i]));
    return fmin((builder->plan->zeros_only ? LOOSE_RUN_IN_GROWTH : RUN_IN_GROWTH) / fastest, RUN_IN_GROWTH);
}

static bool is_called_for(const PlanBuilder *builder, double distance, double h) {
    const Table *table = builder->table;
    if (distance > table->implicit_beyond || is_running_in(builder, distance)) return true;
    double values[TABLE_MAX_WIDTH], fastest = 0;
    table_at(table, NULL, -distance, values);
    for (size_t i = 0; i < table->entry_count; i++)
        if (table->entries[i].power) fastest = fmax(fastest, fabs(builder->weights[i] * values[i]));
    return fastest * h > 2 * BREAK_EVEN;
}

/* Makes the next steps after the builder's last. Gives their error, relative to what is allowed, and keeps
 * them if that is at most 1. The run-in's are single, and unchecked: halves would damp it differently. */
static evs_status try_steps(PlanBuilder *builder, Prober *prober, double distance, double h, double *error,
                            Fault *fault) {
    Numbers *list = &builder->coefficients;
    size_t size = implicit_step_size(builder->table->n);
    RESERVE(*list, list->count + 2 * size, fault);
    ProbeVectors single = prober->now, pair = prober->now;
    prober_step(prober, distance, h, list->at + list->count, &single);
    int count = is_running_in(builder, distance) ? 1 : 2;
    *error = 1;
    if (count == 2) {
        for (int half = 0; half < 2; half++)
            prober_step(prober, distance - half * h / 2, h / 2, list->at + list->count + half * size, &pair);
        double allowed = fmax(
            (builder->plan->zeros_only ? LOOSE_STEP_FRACTION : STEP_FRACTION) * builder->accuracy, ROUNDING);
        bool in_tail = builder->table->tail_start > 0 && distance > builder->table->tail_start;
        double length_error = in_tail ? INFINITY : builder->plan->zeros_only ? LOOSE_LENGTH : allowed;
        *error = prober_compare(prober, distance - h, &single, &pair, allowed, length_error);
    }
    if (*error > 1) return EVS_OK;
    list->count += count * size;
    builder->plan->implicit_steps += count;
    prober_accept(prober, count == 1 ? &single : &pair);
    return builder_check_size(builder, 0, fault);
}

static bool is_forgotten(const PlanBuilder *builder, double distance) {
    const Table *table = builder->table;
    if (table->tail_start > 0) return distance >= table->tail_start;
    return builder->plan->zeros_only && distance > FAR_TAIL;
}

evs_status implicit_propagate(PlanBuilder *builder, const Simd *simd, double *distance, Fault *fault) {
    const Table *table = builder->table;
    double h = fmin(fmax(FIRST_STEP, FIRST_FRACTION * *distance), *distance);
    if (!table->has_slow_mode || !(h > 0) || !is_called_for(builder, *distance, h)) return EVS_OK;
    SCOPED_BY(prober_free) Prober *prober = NULL;
    TRY(prober_create(builder, simd, &prober, fault));
    for (int attempt = 0; h > 0 && is_called_for(builder, *distance, h); attempt++) {
        TRY(fault_poll(fault));
        if (attempt == MOST_ATTEMPTS || *distance - h == *distance)
            return FAIL(fault, EVS_UNRESOLVED,
                        "the tail is too long for |lambda| up to %.3g; try a looser tolerance",
                        builder->plan->radius);
        if (is_running_in(builder, *distance)) h = run_in_step(builder, *distance);
        double stop = *distance > table->tail_start ? table->tail_start : 0, error;
        double next = fmax(*distance - h, stop);
        h = *distance - next;
        TRY(try_steps(builder, prober, *distance, h, &error, fault));
        if (error <= 1) *distance = next;
        if (error <= 1 && is_forgotten(builder, next)) {
            builder->plan->forgotten_steps = builder->plan->implicit_steps;
            builder->plan->grown_length[LEFT] = 0;
        }
        h *= fmin(fmax(SAFETY * pow(error, -1 / ORDER), MOST_SHRINKING), MOST_LENGTHENING);
        h = fmin(fmin(h, *distance), table_reach(table, -*distance));
    }
    return EVS_OK;
}
