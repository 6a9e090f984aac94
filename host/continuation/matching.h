/* Which zero of one step is which zero of the next. */
#pragma once
#include "continuation/family.h"

enum { UNMATCHED = -1 };

typedef struct {
    double complex last, predicted;
    long match;   /* the index of the new zero */
    long partner; /* the trail that it met on the real axis in this step, noted on the upper or right one
                     alone */
} Trail;

/* Both lists hold conjugates and repeat multiple zeros. Only zeros in the family's region must be accounted
 * for, and not even those at the very edge of the region that was `searched_region`. `strain` is at most 1 if
 * the matching is beyond doubt, and grows as the square of the step. */
evs_status match_zeros(Trail *trails, size_t trail_count, const double complex *zeros, size_t zero_count,
                       const Family *family, const Region *searched_region, double scale, double *strain,
                       Fault *fault);
