/* Neutral curves. Parameter points and directions in the plane of the two coordinates are complex numbers
 * here. */
#pragma once
#include "continuation/survey.h"

/* A corner of a curve is placed to within this fraction of the ranges. */
#define CORNER 1e-3

static inline double complex position(const Neutral *point) {
    return point->place[0] + I * point->place[1];
}

/* A guess at the neutral point at another place, from this one's gradient. */
Neutral neutral_moved(const Neutral *point, double complex to);
/* Follows the curve through a point both ways, to the edges of the ranges or until it closes. An end that
 * is lost before is noted in `gaps`. Whatever the
 * status, the curve holds confirmed points alone. */
evs_status trace_curve(Family *family, Neutral seed, Neutrals *curve, Gaps *gaps, Fault *fault);
/* Whether the curve passes through the point, as far as its steps can tell. */
bool curve_holds(const Neutrals *curve, const Neutral *point);
