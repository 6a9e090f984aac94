/* Following one zero from point to point. */
#pragma once
#include "continuation/point_search.h"

/* The level at which events are first solved for. */
static inline int local_search_level(const Family *family) {
    return level_exists(family->tol, 2) ? 1 : 0;
}

/* An unchecked search for the zeros near a point, at one level. */
PointSearch local_search_near(const double place[2], double complex near, double radius, int level);
/* The `wanted` zeros, with multiplicity, that such a local search has found nearest to its point. */
evs_status local_search_nearest(PointSearch *local, int wanted, double complex *z, Fault *fault);
/* The failure of a local search that has not found its zero. */
evs_status local_search_lost(double complex near, Fault *fault);
