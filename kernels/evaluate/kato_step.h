/* A Kato step carries Kato's basis from one node of a path to the next. These are the rules that the host and
 * a device share. */
#pragma once
#include "../plan.h"

#include <math.h>
#include <stdbool.h>

#ifdef __CUDACC__
#define KATO_STEP_RULE static __host__ __device__ inline
#else
#define KATO_STEP_RULE static inline
#endif

/* How a node is reached. */
typedef struct {
    Point from; /* the node itself, if nothing is carried to it */
    /* If not 0, the k rows whose minor is the side's normalising minor, as bits. */
    unsigned chart[SIDES];
} KatoStep;

/* Nodes, and where their results go. A plan with FAR_GIVEN needs either `frames` or `kato_steps`.
 *
 * Rounding decides which basis of a subspace a processor finds. So with `kato_steps`, each frame is divided
 * by its normalising minor, the determinant of a fixed projection of it, and then any node can be computed
 * anywhere. log D in Kato's basis is the value plus all the changes along the path. What could not be
 * computed is NaN. */
typedef struct {
    const Point *nodes;
    const Point *frames; /* [node][side][k][n], with the same n and k throughout */
    const KatoStep *kato_steps;
    Point *values;
    Point *changes; /* [node][side], with `kato_steps` */
} NodeBatch;

/* An entry of the projection. Without a chart they are scrambled, so that no symmetry makes a normalising
 * minor vanish.
 */
KATO_STEP_RULE double minor_weight(unsigned chart, int column, int row) {
    const unsigned scrambler = 2654435761U;
    unsigned place = 1 + (unsigned)(column * MAX_ORDER + row);
    if (!chart) return (double)(place * place * scrambler >> 16) / (1 << 16) - 0.5;
    for (int earlier = 0; earlier < column; earlier++) chart &= chart - 1;
    return (chart & -chart) == 1U << row;
}

/* A Kato step that would pass the origin, where the essential spectrum often touches, bows to the right. */
KATO_STEP_RULE Point kato_step_point(Point start, Point end, double t) {
    double across = end.re - start.re, up = end.im - start.im;
    bool passes = start.re >= 0 && end.re >= 0 && start.re * end.re + start.im * end.im < 0;
    Point point = {start.re + t * across + (passes ? t * (1 - t) * hypot(across, up) : 0), start.im + t * up};
    return point;
}

/* Projecting a basis on the next projector's subspace and back must leave its determinant near 1. */
KATO_STEP_RULE bool is_short_stride(Point round_trip) {
    return round_trip.re > 0.5 && round_trip.re < 2 && fabs(round_trip.im) < 0.5;
}
