/* Each step is so short that every mode stays much nearer to its own group than to the other. */
#include "numerics/continuation.h"

#include "numerics/eigenvalues.h"

#include <stdlib.h>

/* A mode may move by this fraction of its distance from the other group. Steps aim lower, and grow slowly, so
 * that two modes cannot change places within one. */
static const double MOST_MOVE = 0.3, AIMED_MOVE = 0.2, MOST_GROWTH = 4;
/* Fractions of |lambda|: the first step, which is also how far right of the edge a line starts, and the step
 * at which the groups are taken to meet. */
static const double FIRST_STEP = 1e-3, LEAST_STEP = 1e-10;
enum { MAX_STEPS = 2000 };

void pencil_at(const Pencil *pencil, double complex lambda, double complex *matrix) {
    int n = pencil->n;
    for (int row = 0; row < n; row++)
        for (int column = 0; column < n; column++) {
            double complex sum = 0;
            for (int power = pencil->degree; power >= 0; power--)
                sum = sum * lambda + pencil->matrices[(power * n + row) * n + column];
            matrix[column * n + row] = sum;
        }
}

static bool rates_at(const Pencil *pencil, double complex lambda, double complex *rates) {
    double complex matrix[MAX_SLOW_ORDER * MAX_SLOW_ORDER];
    pencil_at(pencil, lambda, matrix);
    return eigenvalues(pencil->n, matrix, rates);
}

static double nearest(const double complex *rates, int count, double complex rate) {
    double least = INFINITY;
    for (int i = 0; i < count; i++) least = fmin(least, cabs(rates[i] - rate));
    return least;
}

bool modes_include(const Pencil *pencil, const Modes *modes, double complex rate) {
    return nearest(modes->rates, pencil->k, rate) <
           nearest(modes->rates + pencil->k, pencil->n - pencil->k, rate);
}

void modes_extremes(const Pencil *pencil, const Modes *modes, double *chosen, double *other) {
    *chosen = -INFINITY;
    *other = INFINITY;
    for (int i = 0; i < pencil->k; i++) *chosen = fmax(*chosen, creal(modes->rates[i]));
    for (int i = pencil->k; i < pencil->n; i++) *other = fmin(*other, creal(modes->rates[i]));
}

/* How far the differences between the two groups have turned, in all. The sum may be many turns, so each pair
 * is followed on its own, after the new rates are put in the order of the old. */
static double separation_turn(const Pencil *pencil, const Modes *last, Modes next) {
    double turn = 0;
    for (int i = 0; i < pencil->n; i++)
        for (int j = i + 1; j < (i < pencil->k ? pencil->k : pencil->n); j++) {
            double complex own = next.rates[i];
            if (cabs(next.rates[j] - last->rates[i]) >= cabs(own - last->rates[i])) continue;
            next.rates[i] = next.rates[j];
            next.rates[j] = own;
        }
    for (int i = 0; i < pencil->k; i++)
        for (int j = pencil->k; j < pencil->n; j++)
            turn += carg((next.rates[i] - next.rates[j]) / (last->rates[i] - last->rates[j]));
    return turn;
}

/* Sorts the rates into the groups of `last`. Returns the largest move, as a fraction of the distance from the
 * other group, or infinity if the groups do not come out at their sizes. */
static double sort_rates(const Pencil *pencil, const Modes *last, const double complex *rates, Modes *next) {
    int n = pencil->n, k = pencil->k, chosen = 0, others = 0;
    double largest = 0;
    for (int i = 0; i < n; i++) {
        double to_chosen = nearest(last->rates, k, rates[i]),
               to_other = nearest(last->rates + k, n - k, rates[i]);
        next->rates[to_chosen < to_other ? chosen++ : n - 1 - others++] = rates[i];
        largest =
            fmax(largest, to_chosen == to_other ? 1 : fmin(to_chosen, to_other) / fmax(to_chosen, to_other));
    }
    return chosen == k ? largest : INFINITY;
}

bool modes_inherit(const Pencil *pencil, Modes *modes, double complex lambda, const double complex *rates) {
    Modes next = {.lambda = lambda};
    /* Across the origin, slow modes may have changed places. */
    if (!(cabs(lambda - modes->lambda) < cabs(lambda) / 2) ||
        sort_rates(pencil, modes, rates, &next) > MOST_MOVE)
        return false;
    *modes = next;
    return true;
}

bool modes_move(const Pencil *pencil, Modes *modes, double complex to) {
    double size = fmax(cabs(modes->lambda), cabs(to)), step = 2 * FIRST_STEP * cabs(modes->lambda);
    for (int count = 0; modes->lambda != to; count++) {
        double left = cabs(to - modes->lambda);
        step = fmax(step, LEAST_STEP * size);
        Modes next = {.lambda = step >= left ? to : modes->lambda + (to - modes->lambda) * step / left};
        double complex rates[MAX_SLOW_ORDER];
        double move =
            rates_at(pencil, next.lambda, rates) ? sort_rates(pencil, modes, rates, &next) : INFINITY;
        if (count == MAX_STEPS || (move > MOST_MOVE && step <= LEAST_STEP * size)) return false;
        step = fmin(step, left) * fmax(fmin(AIMED_MOVE / move, MOST_GROWTH), 1 / MOST_GROWTH);
        if (move > MOST_MOVE) continue;
        next.turning = modes->turning + separation_turn(pencil, modes, next);
        *modes = next;
    }
    return true;
}

static int by_real_part(const void *first, const void *second) {
    double a = creal(*(const double complex *)first), b = creal(*(const double complex *)second);
    return (a > b) - (a < b);
}

bool modes_continue(const Pencil *pencil, const ModeChoice *choice, double complex lambda, Modes *modes) {
    double start = fmax(creal(lambda), choice->edge + FIRST_STEP * cabs(lambda)), height = cimag(lambda);
    double detour = fmin(choice->detour, cabs(lambda) / 2);
    if (creal(lambda) < 0 && start > 0 && fabs(height) < detour) height = copysign(detour, height);
    *modes = (Modes){.lambda = start + I * height};
    if (!rates_at(pencil, modes->lambda, modes->rates)) return false;
    qsort(modes->rates, pencil->n, sizeof *modes->rates, by_real_part);
    return modes_move(pencil, modes, creal(lambda) + I * height) && modes_move(pencil, modes, lambda);
}
