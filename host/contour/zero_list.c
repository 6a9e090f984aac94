/* Ordering and merging zeros. */
#include "contour/zero_list.h"

/* The error of a computed zero is at least this, relative to its size. */
static const double ROUNDING = 1e-13;

int zero_growing(const Zero *zero, double margin) {
    /* The mean's error is only that of the checks, with nothing added for what they may miss. */
    const double caution = 3;
    if (creal(zero->z) > zero->error) return zero->multiplicity;
    return zero->multiplicity > 1 && creal(zero->z) > caution * zero->mean_error + margin;
}

static int by_height(const void *first, const void *second) {
    double a = fabs(cimag(((const Zero *)first)->z)), b = fabs(cimag(((const Zero *)second)->z));
    return (a > b) - (a < b);
}

static int by_real_part(const void *first, const void *second) {
    double a = creal(((const Zero *)first)->z), b = creal(((const Zero *)second)->z);
    return (a > b) - (a < b);
}

static int upper_first(const void *first, const void *second) {
    double a = cimag(((const Zero *)first)->z), b = cimag(((const Zero *)second)->z);
    return (a < b) - (a > b);
}

static bool ties(const Zero *a, const Zero *b, bool in_height) {
    double gap = in_height ? fabs(cimag(a->z)) - fabs(cimag(b->z)) : creal(a->z) - creal(b->z);
    return fabs(gap) <= a->error + b->error + ROUNDING * cabs(a->z);
}

/* Sorts by the key at `depth`, and each run of ties by the keys after it. */
static void sort_from(Zero *zeros, size_t count, size_t depth) {
    static int (*const KEYS[])(const void *, const void *) = {by_height, by_real_part, upper_first};
    if (count < 2) return;
    qsort(zeros, count, sizeof *zeros, KEYS[depth]);
    for (size_t first = 0, end = 1; depth + 1 < LENGTH(KEYS) && first < count; first = end++) {
        while (end < count && ties(&zeros[end - 1], &zeros[end], depth == 0)) end++;
        sort_from(zeros + first, end - first, depth + 1);
    }
}

evs_status zeros_complete(Zeros *zeros, Fault *fault) {
    for (size_t i = 0; i < zeros->count; i++) {
        Zero zero = zeros->at[i];
        if (!zero.twin) continue;
        zeros->at[i].twin = false;
        PUSH(*zeros,
             ((Zero){conj(zero.z), zero.multiplicity, zero.error, false, conj(zero.variance), zero.mean_error,
                     zero.resonance}),
             fault);
    }
    sort_from(zeros->at, zeros->count, 0);
    return EVS_OK;
}

void zeros_merge(Zeros *zeros, size_t kept, size_t dropped) {
    Zero a = zeros->at[kept], b = zeros->at[dropped];
    int total = a.multiplicity + b.multiplicity;
    double complex mean = (a.multiplicity * a.z + b.multiplicity * b.z) / total;
    double complex variance = (a.multiplicity * (a.variance + (a.z - mean) * (a.z - mean)) +
                               b.multiplicity * (b.variance + (b.z - mean) * (b.z - mean))) /
                              total;
    zeros->at[kept] = (Zero){mean,  total,    fmax(cabs(a.z - mean) + a.error, cabs(b.z - mean) + b.error),
                             false, variance, .mean_error = fmax(a.mean_error, b.mean_error)};
    zeros->at[dropped] = zeros->at[--zeros->count];
}

void zeros_gather(Zeros *zeros, bool real) {
    for (bool merged = true; merged;) {
        merged = false;
        for (size_t i = 0; i < zeros->count; i++)
            for (size_t j = zeros->count; j-- > i + 1;) {
                if (cabs(zeros->at[i].z - zeros->at[j].z) > zeros->at[i].error + zeros->at[j].error) continue;
                zeros_merge(zeros, i, j);
                merged = true;
            }
    }
    /* A zero this near the axis has no conjugate beside it, or they would have merged. So it is its own. */
    for (Zero *zero = zeros->at; real && zero < zeros->at + zeros->count; zero++)
        if (fabs(cimag(zero->z)) < zero->error) {
            if (zero->multiplicity > 1) zero->error += fabs(cimag(zero->z));
            zero->z = creal(zero->z);
        }
}
