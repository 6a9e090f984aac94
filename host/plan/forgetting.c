#include "plan/forgetting.h"

#include "numerics/eigenvalues.h"

#include <math.h>

/* Frozen coefficients give only an estimate, so this fraction of it is counted. */
static const double TRUSTED_FRACTION = 0.8;

/* The difference between the two least real parts. The adjoint of the least is what grows toward x = 0. */
static double local_gap(const Table *table, double distance, double complex lambda) {
    double values[TABLE_MAX_WIDTH], least = INFINITY, next = INFINITY;
    double complex matrix[MAX_SLOW_ORDER * MAX_SLOW_ORDER], rates[MAX_SLOW_ORDER];
    table_at(table, NULL, fmax(-distance, table->x.at[0]), values);
    table_matrix(table, values, lambda, matrix);
    if (!eigenvalues(table->n, matrix, rates)) return 0;
    for (int i = 0; i < table->n; i++) {
        next = fmin(next, fmax(least, creal(rates[i])));
        least = fmin(least, creal(rates[i]));
    }
    return next - least;
}

double forgetting_reach(const Forgetting *forgetting) {
    return ldexp(forgetting->first, forgetting->count - 1);
}

Forgetting forgetting_measure(const Table *table, double complex lambda, double enough) {
    Forgetting found = {table->tail_start, .count = 1};
    double gap = local_gap(table, found.first, lambda), total = 0;
    while (found.count < FORGETTING_PLACES && total < enough && forgetting_reach(&found) < -table->x.at[0]) {
        double from = forgetting_reach(&found), further = local_gap(table, 2 * from, lambda);
        found.e_folds[found.count++] = total += TRUSTED_FRACTION * fmin(gap, further) * from;
        gap = further;
    }
    return found;
}

double forgetting_at(const Forgetting *forgetting, double distance) {
    if (!(distance > forgetting->first) || !forgetting->count) return 0;
    int place = ilogb(distance / forgetting->first);
    if (place + 1 >= forgetting->count) return forgetting->e_folds[forgetting->count - 1];
    const double *e_folds = forgetting->e_folds + place;
    return e_folds[0] + (e_folds[1] - e_folds[0]) * (distance / ldexp(forgetting->first, place) - 1);
}
