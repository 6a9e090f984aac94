/* Points at which a wave changes stability. Each function works on many points in step. Its status is that of
 * the batch as a whole, and a point that has failed is skipped. */
#pragma once
#include "continuation/locate.h"

typedef struct {
    double place[2];
    double complex z;           /* the zero on the imaginary axis */
    double complex gradient[2]; /* of that zero, in the two coordinates */
    double scale;               /* of lambda, for the wave here */
    double error;               /* in units of the tolerance */
    int unstable_count;         /* on the unstable side; -1 if the other side has some too */
    VerdictKind calm_side;      /* the verdict on that other side, for which more than the region may count */
    bool outside;               /* it has an unstable zero outside the region */
    bool switched;              /* it is not the zero that was being followed */
} Neutral;

typedef LIST(Neutral) Neutrals;

/* A point whose gradient is roughly known, which is to move along `direction`, by at most `reach`, onto the
 * neutral curve. */
typedef struct {
    Neutral point;
    double direction[2], reach;

    Located found;
    bool confirmed; /* by counts on its two sides; it is skipped from then on */
    Outcome outcome;
} Settling;

typedef LIST(Settling) Settlings;

/* Solves for the points and confirms them. One that turns out to be unstable for another zero moves on to
 * that zero's curve. */
evs_status neutral_settle(Family *family, Settling *points, size_t count, Fault *fault);
/* Makes each point follow the zero that is nearest to its `z`, and finds its gradient. */
evs_status neutral_adopt(Family *family, Settling *points, size_t count, Fault *fault);

/* The two parts of neutral_settle. The first puts the zeros on the axis, and finds their gradients. The
 * second counts on both sides, and leaves in `z` any zero that is unstable on both. */
evs_status neutral_solve(Family *family, Settling *points, size_t count, Fault *fault);
evs_status neutral_confirm(Family *family, Settling *points, size_t count, Fault *fault);
