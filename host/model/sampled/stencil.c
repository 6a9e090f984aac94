/* Local interpolation on any mesh. */
#include "model/sampled/stencil.h"

#include <math.h>
#include <string.h>

/* A point closer than this to the last, in half widths of the cell, would amplify rounding. It is skipped. */
static const double LEAST_GAP = 0.5;
/* On an even mesh the two sides tie, and rounding must not decide between them. */
static const double TIE = 1e-6;

Neighbours neighbours_of(const Samples *samples, size_t cell) {
    const double *x = samples->x;
    double middle = (x[cell] + x[cell + 1]) / 2, half = (x[cell + 1] - x[cell]) / 2;
    Neighbours near = {2, {cell, cell + 1}, {-1, 1}};
    size_t low = cell, high = cell + 1;
    double lowest = -1, highest = 1;
    while (near.count < MOST_NEIGHBOURS) {
        bool can_fall = low > 0 && !samples_is_mark(samples, low - 1),
             can_rise = high + 1 < samples->points && !samples_is_mark(samples, high);
        if (!can_fall && !can_rise) break;
        bool down = !can_rise || (can_fall && -lowest <= highest + TIE);
        size_t point = down ? --low : ++high;
        double t = (x[point] - middle) / half, *outermost = down ? &lowest : &highest;
        if (fabs(t - *outermost) < LEAST_GAP) continue;
        near.point[near.count] = point;
        near.t[near.count++] = *outermost = t;
    }
    return near;
}

void newton_form_make(NewtonForm *form, const Neighbours *near) {
    form->near = near;
    form->terms = near->count < RICHER_POINTS ? near->count : RICHER_POINTS;
    for (int power = 0; power < TABLE_TERMS; power++) form->basis[0][power] = power == 0;
    for (int order = 1; order < form->terms; order++) {
        const double *lower = form->basis[order - 1], root = near->t[order - 1];
        form->basis[order][0] = -root * lower[0];
        for (int power = 1; power < TABLE_TERMS; power++)
            form->basis[order][power] = lower[power - 1] - root * lower[power];
        for (int i = 0; i + order < form->terms; i++)
            form->inverse_gap[order][i] = 1 / (near->t[i + order] - near->t[i]);
    }
}

void newton_form_differences(const NewtonForm *form, const Samples *samples, size_t entry,
                             double differences[RICHER_POINTS]) {
    double column[RICHER_POINTS] = {0};
    bool is_constant = true;
    for (int i = 0; i < form->terms; i++) {
        column[i] = samples_at(samples, form->near->point[i])[entry];
        is_constant &= column[i] == column[0];
    }
    memset(differences, 0, RICHER_POINTS * sizeof *differences);
    differences[0] = column[0];
    for (int order = 1; order < form->terms && !is_constant; order++) {
        for (int i = 0; i + order < form->terms; i++)
            column[i] = (column[i + 1] - column[i]) * form->inverse_gap[order][i];
        differences[order] = column[0];
    }
}

void newton_form_sum(const NewtonForm *form, const double differences[RICHER_POINTS], int first, int end,
                     double powers[TABLE_TERMS]) {
    double sum[TABLE_TERMS] = {0};
    for (int order = end - 1; order >= first; order--)
        for (int power = 0; power < TABLE_TERMS; power++)
            sum[power] += differences[order] * form->basis[order][power];
    memcpy(powers, sum, sizeof sum);
}

/* For each of the first `count` neighbours, the product of its gaps to the others. */
static void gap_products(const Neighbours *near, int count, double products[MOST_NEIGHBOURS]) {
    for (int i = 0; i < count; i++) products[i] = 1;
    for (int j = 1; j < count; j++) {
        double own = 1;
        for (int i = 0; i < j; i++) {
            products[i] *= near->t[i] - near->t[j];
            own *= near->t[j] - near->t[i];
        }
        products[j] = own;
    }
}

/* No neighbour lies in mid-cell, so none has t = 0. */
double neighbours_amplification(const Neighbours *near) {
    int count = neighbours_interpolated(near);
    double products[MOST_NEIGHBOURS], sum = 0, all = 1;
    gap_products(near, count, products);
    for (int i = 0; i < count; i++) {
        all *= near->t[i];
        sum += 1 / fabs(near->t[i] * products[i]);
    }
    return fabs(all) * sum;
}

/* The highest divided difference, over the sum of its weights' sizes. */
void neighbours_misfit(const Samples *samples, const Neighbours *near, int count, double *misfit) {
    double weights[MOST_NEIGHBOURS], total = 0;
    gap_products(near, count, weights);
    for (int i = 0; i < count; i++) {
        weights[i] = 1 / weights[i];
        total += fabs(weights[i]);
    }
    for (size_t entry = 0; entry < samples->entry_count; entry++) {
        double first = samples_at(samples, near->point[0])[entry], sum = 0;
        for (int i = 0; i < count; i++)
            sum += weights[i] * (samples_at(samples, near->point[i])[entry] - first);
        misfit[entry] = fabs(sum) / total;
    }
}
