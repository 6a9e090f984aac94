/* The sizes of the local modes at a few places in a table, on a ladder of lambda. */
#include "model/frozen.h"

#include "base/sorted.h"
#include "numerics/eigenvalues.h"

#include <math.h>

/* Each rung is RUNG times the last. Above the top one, rounding would drown the slow modes. */
enum { PLACES = 9, RUNGS = 14, RUNG = 4 };
/* A mode changes if the log of its size, against the end's, moves by this much in a rung. */
static const double CHANGE = 0.25;

static void log_sizes(const Table *table, double x, double lambda, double *sizes) {
    int n = table->n;
    double values[TABLE_MAX_WIDTH], length = table->x.at[table->x.count - 1] - table->x.at[0];
    double complex matrix[MAX_ORDER * MAX_ORDER], modes[MAX_ORDER];
    table_at(table, NULL, x, values);
    table_matrix(table, values, lambda, matrix);
    bool found = eigenvalues(n, matrix, modes);
    /* A mode that is slower than the table is long has no size to speak of. */
    for (int i = 0; i < n; i++) sizes[i] = found ? log(cabs(modes[i]) + 1 / length) : 0;
    sorted_make(sizes, n);
}

/* The change of the entries from one break to the next, each against its largest. */
static double cell_change(const Table *table, size_t cell, const double *largest) {
    double from[TABLE_MAX_WIDTH], to[TABLE_MAX_WIDTH], change = 0;
    table_at(table, NULL, table->x.at[cell], from);
    table_at(table, NULL, table->x.at[cell + 1], to);
    for (size_t i = 0; i < table->entry_count; i++)
        change += largest[i] > 0 ? fabs(to[i] - from[i]) / largest[i] : 0;
    return change;
}

/* Places that divide the entries' total variation evenly. */
static void choose_places(const Table *table, double places[PLACES]) {
    double largest[TABLE_MAX_WIDTH] = {0}, values[TABLE_MAX_WIDTH], total = 0, passed = 0;
    for (size_t i = 0; i < table->x.count; i++) {
        table_at(table, NULL, table->x.at[i], values);
        for (size_t j = 0; j < table->entry_count; j++) largest[j] = fmax(largest[j], fabs(values[j]));
    }
    for (size_t cell = 0; cell + 1 < table->x.count; cell++) total += cell_change(table, cell, largest);
    int place = 0;
    for (size_t cell = 0; cell + 1 < table->x.count; cell++) {
        passed += cell_change(table, cell, largest);
        for (; place < PLACES && passed >= total * (place + 0.5) / PLACES; place++)
            places[place] = table->x.at[cell + 1];
    }
}

double frozen_last_change(const Table *table, double scale) {
    double places[PLACES] = {0}, above[PLACES][MAX_ORDER] = {{0}};
    choose_places(table, places);
    for (int rung = RUNGS; rung >= 0; rung--) {
        double lambda = scale * pow(RUNG, rung), end[MAX_ORDER], sizes[MAX_ORDER];
        log_sizes(table, table->x.at[0], lambda, end);
        for (int place = 0; place < PLACES; place++) {
            log_sizes(table, places[place], lambda, sizes);
            for (int i = 0; i < table->n; i++) {
                if (rung < RUNGS && fabs(sizes[i] - end[i] - above[place][i]) > CHANGE) return lambda;
                above[place][i] = sizes[i] - end[i];
            }
        }
    }
    return scale;
}
