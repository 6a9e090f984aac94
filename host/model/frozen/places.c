/* Measures how much the entries vary in each cell, and spreads the places accordingly. */
#include "model/frozen/places.h"

#include <math.h>

/* A monotone entry has a variation of 1, and gets this many places. */
static const double PLACES_PER_VARIATION = 12;
/* Changes below these fractions of an entry's own size, or of the largest entry's, may be rounding. */
static const double OWN_NOISE = 1e-3, OTHERS_NOISE = 1e-6;

/* What each entry's changes are measured against: its range, unless that is noise. */
static void find_ranges(const Table *table, double scale, const double *values, double *weights,
                        double *ranges) {
    double units[MAX_ORDER], largest = 0;
    table_balance(table, scale, units);
    table_weights(table, units, scale, weights);
    for (size_t i = 0; i < table->entry_count; i++) {
        double low = INFINITY, high = -INFINITY;
        for (size_t point = 0; point < table->x.count; point++) {
            low = fmin(low, values[point * table->width + i]);
            high = fmax(high, values[point * table->width + i]);
        }
        ranges[i] = fmax(high - low, OWN_NOISE * fmax(high, -low));
        largest = fmax(largest, weights[i] * fmax(high, -low));
    }
    for (size_t i = 0; i < table->entry_count; i++)
        ranges[i] = fmax(ranges[i], OTHERS_NOISE * largest / weights[i]);
}

/* `changes` gets one number for each cell. */
static evs_status measure_cells(const Table *table, double scale, double *changes, Fault *fault) {
    size_t width = table->width;
    SCOPED double *values = NULL;
    NEW(values, (table->x.count + 2) * width, fault);
    double *weights = values + table->x.count * width, *ranges = weights + width;
    for (size_t point = 0; point < table->x.count; point++)
        table_at(table, NULL, table->x.at[point], values + point * width);
    find_ranges(table, scale, values, weights, ranges);
    for (size_t cell = 0; cell + 1 < table->x.count; cell++)
        for (size_t i = 0; i < table->entry_count; i++)
            changes[cell] = fmax(changes[cell],
                                 fabs(values[(cell + 1) * width + i] - values[cell * width + i]) / ranges[i]);
    return EVS_OK;
}

static bool has_jump(const Table *table, double from, double to) {
    for (size_t i = 0; i < table->jumps.count; i++)
        if (table->jumps.at[i] >= from && table->jumps.at[i] <= to) return true;
    return false;
}

evs_status places_choose(const Table *table, double scale, Places *places, Fault *fault) {
    const double *x = table->x.at;
    size_t cells = table->x.count - 1;
    SCOPED double *changes = NULL;
    NEW(changes, cells, fault);
    TRY(measure_cells(table, scale, changes, fault));
    double total = 0, passed = 0, steepest = 0;
    for (size_t cell = 0; cell < cells; cell++) total += changes[cell];
    double fraction = fmax(1 / PLACES_PER_VARIATION, total / (MOST_PLACES - 3));
    *places = (Places){.count = 1, .x = {x[0]}};
    for (size_t cell = 0; cell < cells; cell++) {
        passed += changes[cell];
        steepest = fmax(steepest, changes[cell] / (x[cell + 1] - x[cell]));
        if (passed < fraction && cell + 1 < cells) continue;
        bool smooth = steepest > 0 && !has_jump(table, places->x[places->count - 1], x[cell + 1]);
        places->width[places->count] = smooth ? passed / steepest : 0;
        places->x[places->count++] = x[cell + 1];
        passed = steepest = 0;
    }
    return EVS_OK;
}
