/* A hop carries Kato's basis from one node of a path to the next. These are the rules that the host and a
 * device share. */
#pragma once
#include "plan.h"

#include <math.h>
#include <stdbool.h>

#ifdef __CUDACC__
#define HOP_RULE static __host__ __device__ inline
#else
#define HOP_RULE static inline
#endif

/* A hop that would pass the origin, where the essential spectrum often touches, bows to the right. */
HOP_RULE Point hop_point(Point start, Point end, double t) {
    double across = end.re - start.re, up = end.im - start.im;
    bool passes = start.re >= 0 && end.re >= 0 && start.re * end.re + start.im * end.im < 0;
    Point point = {start.re + t * across + (passes ? t * (1 - t) * hypot(across, up) : 0), start.im + t * up};
    return point;
}

/* Projecting a basis on the next station's subspace and back must leave its determinant near 1. */
HOP_RULE bool is_short_stride(Point round_trip) {
    return round_trip.re > 0.5 && round_trip.re < 2 && fabs(round_trip.im) < 0.5;
}
