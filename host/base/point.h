/* Between the kernels' Point and C's complex numbers. */
#pragma once
#include "plan.h"

#include <complex.h>
#include <math.h>
#include <stdbool.h>

static inline double complex from_point(Point point) {
    return __builtin_complex(point.re, point.im);
}

static inline Point to_point(double complex value) {
    return (Point){creal(value), cimag(value)};
}

static inline double point_norm2(Point point) {
    return point.re * point.re + point.im * point.im;
}

/* A logarithm with its phase brought into [-pi, pi]. */
static inline double complex principal(double complex logarithm) {
    if (fabs(cimag(logarithm)) <= M_PI) return logarithm;
    return __builtin_complex(creal(logarithm), remainder(cimag(logarithm), 2 * M_PI));
}

/* LAPACK may end the process if it is given anything else. */
static inline bool all_finite(const double complex *values, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (!isfinite(creal(values[i])) || !isfinite(cimag(values[i]))) return false;
    return true;
}
