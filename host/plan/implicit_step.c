/* Chooses implicit steps by comparing each with its two halves, at probes that cover every size of lambda. */
#include "plan/implicit_step.h"

#include "base/point.h"
#include "numerics/eigenvalues.h"
#include "numerics/stage_rule.h"

#include <string.h>

/* A step's share of the accuracy. When only zeros matter, the length may be off by LOOSE_LENGTH, which still
 * keeps the growth far from the rule's poles. */
static const double STEP_SHARE = 0.1, LOOSE_LENGTH = 1e-3, ROUNDING = 1e-14;
/* An implicit step costs about as much as explicit ones that span this much phase of the fastest mode. */
static const double BREAK_EVEN = 110;
/* A step of the run-in spans this many e-folds of growth, which it gets right to 1e-10, or to 1e-4 if only
 * zeros matter. */
static const double RUN_IN_GROWTH = 0.7, LOOSE_RUN_IN_GROWTH = 3;
/* This far out in a tail that was cut short, the frame is still nearly the slow mode alone. Its growth up to
 * there has no zeros, and would only make a contour's panels short. */
static const double FAR_TAIL = 6;
/* The probes go down to this share of the radius. One in REAL_EVERY is real, and the rest are imaginary. */
static const double SMALLEST_PROBE = 1e-7;
enum { IMPLICIT_PROBES = 32, REAL_EVERY = 8, MOST_STEPS = 20000 };
/* The usual control, for the order 6 that a stiff step has. */
static const double FIRST_STEP = 2, SAFETY = 0.85, MOST_SHRINKING = 0.2, MOST_LENGTHENING = 3;

typedef struct {
    double complex at[IMPLICIT_PROBES][MAX_IMPLICIT_ORDER];
} Vectors;

typedef struct {
    PlanBuilder *builder;
    const Simd *simd;
    StageRule rule;
    double packed_rule[RADAU_RULE_SIZE];
    Point lambda[IMPLICIT_PROBES];
} Prober;

/* The entries of h G^T at the stages. */
static void sample_step(const Prober *prober, double distance, double h, double *step) {
    const Table *table = prober->builder->table;
    int n = table->n;
    memset(step, 0, implicit_step_size(n) * sizeof *step);
    for (int stage = 0; stage < RADAU_STAGES; stage++) {
        double values[TABLE_MAX_WIDTH];
        table_at(table, NULL, prober->rule.place[stage] * h - distance, values);
        for (size_t i = 0; i < table->entry_count; i++) {
            Entry entry = table->entries[i];
            step[((stage * n + entry.column) * 2 + entry.power) * n + entry.row] =
                h * prober->builder->weights[i] * values[i];
        }
    }
}

/* A null step gives the far field's frames. */
static void advance(const Prober *prober, const double *step, Vectors *vectors) {
    for (int first = 0; first < IMPLICIT_PROBES; first += prober->simd->lanes)
        prober->simd->implicit(prober->builder->plan, prober->packed_rule, step, prober->lambda + first,
                               (Point *)vectors->at[first]);
}

static double squared(double complex z) {
    return creal(z) * creal(z) + cimag(z) * cimag(z);
}

/* How much an error in each component matters. One that decays by itself does only through what it feeds. */
static void weigh_components(const Table *table, double distance, double *weights) {
    const double margin = 10;
    double values[TABLE_MAX_WIDTH], decay[MAX_IMPLICIT_ORDER] = {0}, coupling[MAX_IMPLICIT_ORDER] = {0};
    table_at(table, NULL, -distance, values);
    for (size_t i = 0; i < table->entry_count; i++) {
        Entry entry = table->entries[i];
        if (entry.power) continue;
        if (entry.row == entry.column)
            decay[entry.row] = values[i];
        else
            coupling[entry.row] += fabs(values[i]);
    }
    for (int i = 0; i < table->n; i++)
        weights[i] =
            decay[i] > 0 ? fmin(1, margin * (coupling[i] / decay[i] + exp(-decay[i] * distance))) : 1;
}

/* The largest error relative to what is allowed. It also normalises `better`. */
static double compare(const PlanBuilder *builder, double distance, const Vectors *rougher, Vectors *better) {
    double weights[MAX_IMPLICIT_ORDER] = {0};
    weigh_components(builder->table, distance, weights);
    double worst = 0, allowed = fmax(STEP_SHARE * builder->accuracy, ROUNDING);
    for (int probe = 0; probe < IMPLICIT_PROBES; probe++) {
        double complex *vector = better->at[probe], along = 0;
        double length = 0, across = 0;
        for (int i = 0; i < builder->table->n; i++) length += squared(weights[i] * vector[i]);
        length = sqrt(length);
        for (int i = 0; i < builder->table->n; i++) {
            vector[i] /= length;
            along += weights[i] * weights[i] * conj(vector[i]) * rougher->at[probe][i] / length;
        }
        for (int i = 0; i < builder->table->n; i++)
            across += squared(weights[i] * (rougher->at[probe][i] / length - along * vector[i]));
        double error = fmax(sqrt(across) / allowed,
                            cabs(along - 1) / (builder->plan->zeros_only ? LOOSE_LENGTH : allowed));
        worst = isnan(error) ? INFINITY : fmax(worst, error);
    }
    return worst;
}

static bool is_running_in(const PlanBuilder *builder, double distance) {
    return builder->plan->length[LEFT] - distance < builder->table->run_in;
}

/* As long as the slow mode's own growth at lambda = 0 allows, whatever the level. */
static double run_in_step(const PlanBuilder *builder, double distance) {
    const Table *table = builder->table;
    double values[TABLE_MAX_WIDTH], fastest = 0;
    double complex matrices[2 * MAX_IMPLICIT_ORDER * MAX_IMPLICIT_ORDER], rates[MAX_IMPLICIT_ORDER] = {0};
    table_at(table, NULL, -distance, values);
    table_matrices(table, values, matrices);
    eigenvalues(table->n, matrices, rates);
    for (int i = 0; i < table->n; i++) fastest = fmax(fastest, cabs(rates[i]));
    return fmin((builder->plan->zeros_only ? LOOSE_RUN_IN_GROWTH : RUN_IN_GROWTH) / fastest, RUN_IN_GROWTH);
}

static bool is_called_for(const PlanBuilder *builder, double distance, double h) {
    const Table *table = builder->table;
    double values[TABLE_MAX_WIDTH], fastest = 0;
    table_at(table, NULL, -distance, values);
    for (size_t i = 0; i < table->entry_count; i++)
        if (table->entries[i].power) fastest = fmax(fastest, fabs(builder->weights[i] * values[i]));
    return distance > table->implicit_beyond || is_running_in(builder, distance) || fastest * h > BREAK_EVEN;
}

static void set_up(Prober *prober) {
    prober->rule = radau_rule();
    for (int i = 0; i < RADAU_RULE_SIZE; i++) {
        int stage = i / (RADAU_STAGES + 1), other = i % (RADAU_STAGES + 1);
        prober->packed_rule[i] =
            other < RADAU_STAGES ? prober->rule.inverse[stage][other] : prober->rule.row_sum[stage];
    }
    for (int probe = 0; probe < IMPLICIT_PROBES; probe++) {
        double size = prober->builder->plan->radius * pow(SMALLEST_PROBE, probe / (IMPLICIT_PROBES - 1.0));
        prober->lambda[probe] = probe % REAL_EVERY == 1 ? (Point){size, 0} : (Point){0, size};
    }
}

static evs_status append(Numbers *list, const double *numbers, size_t count, Fault *fault) {
    RESERVE(*list, list->count + count, fault);
    memcpy(list->at + list->count, numbers, count * sizeof *numbers);
    list->count += count;
    return EVS_OK;
}

evs_status implicit_march(PlanBuilder *builder, const Simd *simd, double *distance, Fault *fault) {
    double h = fmin(FIRST_STEP, *distance), step[implicit_step_size(MAX_IMPLICIT_ORDER)];
    if (!builder->table->has_slow_mode || !(h > 0) || !is_called_for(builder, *distance, h)) return EVS_OK;
    Prober prober = {.builder = builder, .simd = simd};
    Vectors now = {0};
    set_up(&prober);
    advance(&prober, NULL, &now);
    TRY(append(&builder->coefficients, prober.packed_rule, RADAU_RULE_SIZE, fault));
    for (int attempt = 0; h > 0 && is_called_for(builder, *distance, h); attempt++) {
        TRY(fault_poll(fault));
        if (attempt == MOST_STEPS)
            return FAIL(fault, EVS_UNRESOLVED,
                        "the tail is too long for |lambda| up to %.3g; try a looser tolerance",
                        builder->plan->radius);
        bool running_in = is_running_in(builder, *distance);
        if (running_in) h = run_in_step(builder, *distance);
        Vectors halves = now, whole = now;
        for (int half = 0; half < 2 && !running_in; half++) {
            sample_step(&prober, *distance - half * h / 2, h / 2, step);
            advance(&prober, step, &halves);
        }
        sample_step(&prober, *distance, h, step);
        advance(&prober, step, &whole);
        /* Halves would damp the run-in differently, and the probes must see what the nodes will. */
        if (running_in) halves = whole;
        double error = compare(builder, *distance - h, &whole, &halves);
        if (running_in) error = 1;
        if (error <= 1) {
            TRY(append(&builder->coefficients, step, implicit_step_size(builder->table->n), fault));
            builder->plan->implicit_steps++;
            *distance -= h;
            if (builder->plan->zeros_only && builder->table->run_in > 0 && *distance > FAR_TAIL)
                builder->plan->forgotten_steps = builder->plan->implicit_steps;
            now = halves;
        }
        h *= fmin(fmax(SAFETY * pow(error, -1.0 / 6), MOST_SHRINKING), MOST_LENGTHENING);
        h = fmin(fmin(h, *distance), table_reach(builder->table, -*distance));
    }
    return EVS_OK;
}
