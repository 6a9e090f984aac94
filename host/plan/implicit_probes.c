#include "plan/implicit_probes.h"

#include "base/point.h"

#include <string.h>

/* The probes go down to this fraction of the radius, and are densest at the rim. One in REAL_EVERY is real,
 * and the rest are imaginary. */
static const double SMALLEST_PROBE = 1e-7, CROWDING = 1.5;
enum { REAL_EVERY = 8 };

static double squared(double complex z) {
    return creal(z) * creal(z) + cimag(z) * cimag(z);
}

static void advance(const Prober *prober, const Plan *plan, const double *step, ProbeVectors *vectors) {
    for (int first = 0; first < IMPLICIT_PROBES; first += prober->simd->lanes)
        prober->simd->implicit(plan, step, prober->lambda + first,
                               (Point *)vectors->at + (ptrdiff_t)first * plan->n);
}

evs_status prober_create(const PlanBuilder *builder, const Simd *simd, Prober **made, Fault *fault) {
    const Table *table = builder->table;
    NEW(*made, 1, fault);
    Prober *prober = *made;
    prober->builder = builder;
    prober->simd = simd;
    prober->rule = radau_rule(RADAU_STAGES);
    TRY(resolvent_create(&prober->resolvent, RADAU_STAGES * table->n, table->n, table->n, fault));
    for (int probe = 0; probe < IMPLICIT_PROBES; probe++) {
        double size =
            builder->plan->radius * pow(SMALLEST_PROBE, pow(probe / (IMPLICIT_PROBES - 1.0), CROWDING));
        prober->lambda[probe] = probe % REAL_EVERY == 1 ? (Point){size, 0} : (Point){0, size};
        if (table->tail_start > 0)
            prober->forgetting[probe] =
                forgetting_measure(table, from_point(prober->lambda[probe]), -log(builder->accuracy));
    }
    Plan outline = *builder->plan;
    outline.coefficients = table->far_numbers;
    advance(prober, &outline, NULL, &prober->now);
    prober_accept(prober, &prober->now);
    return EVS_OK;
}

void prober_free(Prober **prober) {
    if (*prober) resolvent_free(&(*prober)->resolvent);
    free(*prober);
}

/* The stage equations are sum_j inverse[i][j] Y_j + h G_i^T Y_i = row_sum[i] Y(0), and the last stage is the
 * end. They are reduced in variables of like size, since the reduction mixes them all. */
static void set_equations(const Prober *prober, double distance, double h) {
    const Table *table = prober->builder->table;
    const Resolvent *resolvent = &prober->resolvent;
    const double *sizes = prober->sizes;
    int n = table->n;
    resolvent_clear(resolvent);
    for (int stage = 0; stage < RADAU_STAGES; stage++) {
        double values[TABLE_MAX_WIDTH];
        table_at(table, NULL, prober->rule.place[stage] * h - distance, values);
        for (size_t i = 0; i < table->entry_count; i++) {
            Entry entry = table->entries[i];
            int row = stage * n + entry.column, column = stage * n + entry.row;
            double value =
                h * prober->builder->weights[i] * values[i] * sizes[entry.row] / sizes[entry.column];
            resolvent_m(resolvent, row)[column] += entry.power ? IMPLICIT_CENTRE * value : value;
            if (entry.power) resolvent_n(resolvent, row)[column] += value;
        }
        for (int i = 0; i < n; i++) {
            for (int other = 0; other < RADAU_STAGES; other++)
                resolvent_m(resolvent, stage * n + i)[other * n + i] += prober->rule.inverse[stage][other];
            resolvent_b(resolvent, stage * n + i)[i] = prober->rule.row_sum[stage] / sizes[i];
        }
    }
    for (int i = 0; i < n; i++) resolvent_c(resolvent, i)[(RADAU_STAGES - 1) * n + i] = sizes[i];
}

void prober_step(const Prober *prober, double distance, double h, double *step, ProbeVectors *vectors) {
    set_equations(prober, distance, h);
    resolvent_reduce(&prober->resolvent, step);
    advance(prober, prober->builder->plan, step, vectors);
}

/* How much an error in each component matters. One that decays by itself does only through what it feeds. */
static void weigh_components(const Prober *prober, double distance, double *weights) {
    const double margin = 10;
    const Table *table = prober->builder->table;
    double values[TABLE_MAX_WIDTH], decay[MAX_SLOW_ORDER] = {0}, coupling[MAX_SLOW_ORDER] = {0};
    table_at(table, NULL, -distance, values);
    for (size_t i = 0; i < table->entry_count; i++) {
        Entry entry = table->entries[i];
        if (entry.power) continue;
        if (entry.row == entry.column)
            decay[entry.row] = values[i];
        else
            coupling[entry.row] += fabs(values[i]);
    }
    for (int i = 0; i < table->n; i++) {
        double fed = decay[i] > 0 ? margin * (coupling[i] / decay[i] + exp(-decay[i] * distance)) : 1;
        weights[i] = fmin(1, fed) / prober->sizes[i];
    }
}

double prober_compare(const Prober *prober, double distance, const ProbeVectors *rougher,
                      const ProbeVectors *better, double direction_error, double length_error) {
    int n = prober->builder->table->n;
    double weights[MAX_SLOW_ORDER] = {0}, worst = 0;
    weigh_components(prober, distance, weights);
    for (int probe = 0; probe < IMPLICIT_PROBES; probe++) {
        const double complex *good = better->at + (ptrdiff_t)probe * n,
                             *rough = rougher->at + (ptrdiff_t)probe * n;
        double complex along = 0;
        double good_length = 0, rough_length = 0, across = 0;
        for (int i = 0; i < n; i++) {
            good_length += squared(weights[i] * good[i]);
            rough_length += squared(weights[i] * rough[i]);
            along += weights[i] * weights[i] * conj(good[i]) * rough[i];
        }
        along /= good_length;
        for (int i = 0; i < n; i++) across += squared(weights[i] * (rough[i] - along * good[i]));
        double angle =
            sqrt(across / rough_length) * exp(-forgetting_at(&prober->forgetting[probe], distance));
        worst = isnan(angle) ? INFINITY
                             : fmax(worst, fmax(angle / direction_error, cabs(along - 1) / length_error));
    }
    return worst;
}

void prober_accept(Prober *prober, const ProbeVectors *vectors) {
    int n = prober->builder->table->n;
    memmove(prober->now.at, vectors->at, (size_t)IMPLICIT_PROBES * n * sizeof *vectors->at);
    for (int i = 0; i < n; i++) prober->sizes[i] = 1;
    for (int probe = 0; probe < IMPLICIT_PROBES; probe++) {
        double complex *vector = prober->now.at + (ptrdiff_t)probe * n;
        /* The first variables are the fluid's, and never all small. */
        double length = sqrt(squared(vector[0]) + squared(vector[1]) + squared(vector[2]));
        for (int i = 0; i < n; i++) {
            vector[i] /= length;
            if (squared(vector[i]) > 1)
                prober->sizes[i] = fmax(prober->sizes[i], ldexp(1, ilogb(cabs(vector[i]))));
        }
    }
}
