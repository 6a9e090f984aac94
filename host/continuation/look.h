/* Following one zero from place to place. */
#pragma once
#include "continuation/visit.h"

/* The level at which events are first solved for. */
static inline int look_level(const Family *family) {
    return level_exists(family->tol, 2) ? 1 : 0;
}

/* An unchecked search for the zeros near a point, at one level. */
Visit look_near(const double place[2], double complex near, double radius, int level);
/* The `wanted` zeros, with multiplicity, that such a look has found nearest to its point. */
evs_status look_nearest(Visit *look, int wanted, double complex *z, Fault *fault);
/* The failure of a look that has not found its zero. */
evs_status look_lost(double complex near, Fault *fault);
