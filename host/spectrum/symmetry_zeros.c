/* Taking the symmetry zeros out of a list. */
#include "spectrum/symmetry_zeros.h"

/* Within this fraction of the scale, a passing zero is placed better by the sum than by itself. */
static const double NEAR_ORIGIN = 0.03;

static bool is_near(const Zero *zero, double scale) {
    return cabs(zero->z) < NEAR_ORIGIN * scale + zero->error;
}

/* The index of the zero nearest to the origin, other than `skipped`; the list's length if none is near. */
static size_t nearest_to_origin(const Zeros *zeros, size_t skipped, double scale) {
    size_t best = zeros->count;
    double least = INFINITY;
    for (size_t i = 0; i < zeros->count; i++)
        if (i != skipped && is_near(&zeros->at[i], scale) && cabs(zeros->at[i].z) < least) {
            least = cabs(zeros->at[i].z);
            best = i;
        }
    return best;
}

evs_status symmetry_zeros_gather(Zeros *zeros, int symmetry_zeros, double scale, Fault *fault) {
    TRY(zeros_complete(zeros, fault));
    int near = 0;
    for (size_t i = 0; i < zeros->count; i++)
        if (is_near(&zeros->at[i], scale)) near += zeros->at[i].multiplicity;
    int wanted = near == symmetry_zeros + 1 ? near : symmetry_zeros;
    for (;;) {
        size_t first = nearest_to_origin(zeros, zeros->count, scale),
               second = nearest_to_origin(zeros, first, scale);
        if (second == zeros->count || zeros->at[first].multiplicity >= wanted) return EVS_OK;
        zeros_merge(zeros, size_min(first, second), first + second - size_min(first, second));
    }
}

int symmetry_zeros_remove(Zeros *zeros, int symmetry_zeros, double scale) {
    size_t index = nearest_to_origin(zeros, zeros->count, scale);
    if (index == zeros->count) return 0;
    Zero *cluster = &zeros->at[index];
    int total = cluster->multiplicity, others = total - symmetry_zeros;
    if (others <= 0) {
        *cluster = zeros->at[--zeros->count];
        return total;
    }
    double complex mean = total * cluster->z / others,
                   squares = total * (cluster->variance + cluster->z * cluster->z) / others;
    double error = others == 1 ? total * cluster->mean_error : 2 * cluster->error;
    *cluster =
        (Zero){mean, others, error, .variance = others == 1 ? 0 : squares - mean * mean, .mean_error = error};
    return symmetry_zeros;
}
