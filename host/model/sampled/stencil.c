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

/* Newton's form, multiplied out. */
void neighbours_interpolate(const Samples *samples, const Neighbours *near, int count, size_t entry,
                            double powers[TABLE_TERMS]) {
    double difference[MOST_NEIGHBOURS] = {0};
    for (int i = 0; i < count; i++) difference[i] = samples_at(samples, near->point[i])[entry];
    for (int order = 1; order < count; order++)
        for (int i = count - 1; i >= order; i--)
            difference[i] = (difference[i] - difference[i - 1]) / (near->t[i] - near->t[i - order]);
    memset(powers, 0, TABLE_TERMS * sizeof *powers);
    for (int order = count - 1; order >= 0; order--) {
        for (int power = TABLE_TERMS - 1; power > 0; power--)
            powers[power] = powers[power - 1] - near->t[order] * powers[power];
        powers[0] = difference[order] - near->t[order] * powers[0];
    }
}

double neighbours_amplification(const Neighbours *near) {
    int count = neighbours_interpolated(near);
    double sum = 0;
    for (int i = 0; i < count; i++) {
        double above = 1, below = 1;
        for (int j = 0; j < count; j++) {
            above *= j == i ? 1 : near->t[j];
            below *= j == i ? 1 : near->t[j] - near->t[i];
        }
        sum += fabs(above / below);
    }
    return sum;
}

/* The highest divided difference, over the sum of its weights' sizes. */
void neighbours_misfit(const Samples *samples, const Neighbours *near, int count, double *misfit) {
    double total = 0;
    const double *first = samples_at(samples, near->point[0]);
    memset(misfit, 0, samples->entry_count * sizeof *misfit);
    for (int i = 0; i < count; i++) {
        double product = 1;
        for (int j = 0; j < count; j++) product *= j == i ? 1 : near->t[i] - near->t[j];
        const double weight = 1 / product, *values = samples_at(samples, near->point[i]);
        total += fabs(weight);
        for (size_t entry = 0; entry < samples->entry_count; entry++)
            misfit[entry] += weight * (values[entry] - first[entry]);
    }
    for (size_t entry = 0; entry < samples->entry_count; entry++) misfit[entry] = fabs(misfit[entry]) / total;
}
