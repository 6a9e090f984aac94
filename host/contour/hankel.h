/* From a contour's moments to estimates of the zeros inside it. */
#pragma once
#include "base/point.h"
#include "evaluate/moments.h"

#include <stdbool.h>

typedef struct {
    int count;      /* of distinct zeros or clusters */
    bool explained; /* the moments show no more points than there are zeros */
    bool whole;     /* besides, each has a whole positive multiplicity */
    double complex z[HANKEL];
    int multiplicity[HANKEL];
} Estimates;

/* `noise` bounds the error of a moment. Estimates within `merge` of each other become one cluster. */
Estimates hankel_estimates(const Contour *contour, int winding, double noise, double merge);
