/* With x frozen, G splits into k modes that decay to the right and n - k that decay to the left. The profile
 * and the walls reflect one group into the other. An eigenvalue needs a signal that comes back from two
 * reflections at full strength, so there is none where that echo is well below 1. */
#pragma once
#include "model/frozen/places.h"
#include "numerics/continuation.h"

/* A table's matrices at its places, in variables that suit one size of lambda. */
typedef struct {
    const Table *table;
    Places places;
    int n, k;                 /* n leaves out the constant copies of a periodic problem */
    double complex *matrices; /* [place][power][n][n] */
    double complex *bases;    /* [place][right, left][k][n]: of the chosen modes, at the last lambda */
    double complex *frames;   /* [side][a, b, partner][k][n]: of the walls */
} Frozen;

typedef struct {
    double strength; /* infinite if the two groups meet */
    /* For each place, the sum of the logarithms of the differences between the two groups. It is smooth in
     * log lambda, except at a scale of the problem. */
    double complex separation[MOST_PLACES];
    /* For each wall, an analytic function that vanishes where the wall holds a mode by itself; else 1. */
    double complex walls[SIDES];
} Echo;

/* `scale` is that of lambda. With k = 0, it counts the modes that decay for lambda = `far`. */
evs_status frozen_create(Frozen *frozen, const Table *table, int k, double scale, double far, Fault *fault);
void frozen_free(Frozen *frozen);
/* Must come before frozen_echo, which then serves |lambda| near `radius`. */
evs_status frozen_balance(Frozen *frozen, double radius, Fault *fault);
void frozen_echo(Frozen *frozen, double complex lambda, Echo *echo);
