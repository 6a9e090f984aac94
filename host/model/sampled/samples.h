/* A user's system: coefficient matrices sampled on a mesh. */
#pragma once
#include "model/table.h"

enum { SYSTEM_MIN_POINTS = 4, SYSTEM_MAX_POINTS = 1000000 };

typedef struct {
    int n, degree;
    size_t points, entry_count, centre; /* the frames are matched at x[centre] */
    Entry *entries;
    double *x, *samples; /* [point][entry] */
    bool is_complex;
    double unsettled; /* how much the coefficients still vary near the ends, against their whole variation */
    double roughness; /* the interpolation error, on the same scale */
} System;

evs_status system_create(System *system, int n, int degree, size_t points, const double *x,
                         const double *coefficients, bool is_complex, Fault *fault);
void system_free(System *system);
/* With `variant`, the interpolation is one order lower and the ends are a little shorter. The difference
 * between the two shows what the samples leave undetermined. */
evs_status system_table(const System *system, bool variant, Table *table, Fault *fault);
