/* Newton's method on the collocation equations.
 *
 * The shock is pinned at x = 0. Where the flame stands apart from it, the flame is pinned to a mesh point
 * too, and the cells between the two stretch: moving a thin flame across a fixed mesh would take tiny steps.
 */
#pragma once
#include "model/viscous/profile.h"

/* A direction in the plane of log k and the logarithm of the stretch. */
typedef struct {
    double log_k, stretch;
} Heading;

/* Solves at the profile's own k. */
evs_status collocation_solve(Profile *profile, double accuracy, Fault *fault);
/* One pseudo-arclength step along the branch through a solved profile, to no higher log k than `log_k_limit`.
 * `heading` comes in as the last direction and goes out as the new one. */
evs_status collocation_advance(Profile *profile, Heading *heading, double length, double log_k_limit,
                               double accuracy, int *iterations, Fault *fault);
