/* From a contour's moments to estimates of the zeros inside it. */
#pragma once
#include "base/point.h"
#include "moments.h"

#include <stdbool.h>

typedef struct {
    int count;  /* of distinct zeros or clusters */
    bool whole; /* each has a whole positive multiplicity, and together they explain the moments */
    double complex z[HANKEL];
    int multiplicity[HANKEL];
} Estimates;

/* `noise` bounds the error of a moment. */
Estimates hankel_estimates(const Contour *contour, int winding, double noise);
