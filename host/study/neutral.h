/* Single points at which a wave changes stability, and a search for them along a line. */
#pragma once
#include "study/locate.h"

typedef struct {
    double place[2];
    double complex z;           /* the zero on the imaginary axis */
    double complex gradient[2]; /* of that zero, in the two coordinates */
    double error;               /* in units of the tolerance */
    int unstable_count;         /* on the unstable side; the other side has none */
    bool switched;              /* it is not the zero that was being followed */
} Neutral;

typedef LIST(Neutral) Neutrals;

/* Moves a point whose gradient is roughly known along `direction`, by at most `reach`, onto the neutral
 * curve, and checks it by counts on both sides. */
evs_status neutral_settle(Family *family, Neutral *point, const double direction[2], double reach,
                          Fault *fault);
/* Adds the neutral points on the line along `axis` where the other coordinate is `other`. Parts of the line
 * on which no wave or no count could be had are added to `gaps`, with the last reason in `fault`. */
evs_status neutral_scan(Family *family, int axis, double other, Neutrals *found, int *gaps, Fault *fault);
/* The rate at which the zero's real part grows along a direction. */
double neutral_slope(const Neutral *point, const double direction[2]);
