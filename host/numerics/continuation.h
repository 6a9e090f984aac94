/* Following the eigenvalues of a matrix polynomial as lambda moves, so that a chosen group of them keeps its
 * identity where their real parts no longer tell. */
#pragma once
#include "base/point.h"

/* G(lambda) = sum_j lambda^j matrices[j], each n by n and by rows, with k chosen modes. */
typedef struct {
    int n, k, degree;
    const double complex *matrices;
} Pencil;

/* Which far-field modes D is built from. */
typedef struct {
    int k; /* how many */
    /* Without this, they are the ones that decay at plus infinity. With it, they are the k leftmost where
     * Re lambda > edge, and are followed from there along horizontal lines. */
    bool continued;
    double edge;
    double detour;  /* a line that would pass nearer than this to the origin, where modes meet, goes around */
    double overlap; /* the most that a chosen mode's real part exceeds another's, in the domain */
} ModeChoice;

typedef struct {
    double complex lambda;
    double complex rates[MAX_SLOW_ORDER]; /* the chosen ones first */
    double turning; /* how far the product of the differences between the two groups has turned on the way */
} Modes;

/* G(lambda), by columns. */
void pencil_at(const Pencil *pencil, double complex lambda, double complex *matrix);
/* These return false where the two groups meet. */
bool modes_continue(const Pencil *pencil, const ModeChoice *choice, double complex lambda, Modes *modes);
bool modes_move(const Pencil *pencil, Modes *modes, double complex to);
/* Moves to lambda in one step, given the rates there. Returns false, and stays, if that leaves any doubt. */
bool modes_inherit(const Pencil *pencil, Modes *modes, double complex lambda, const double complex *rates);
/* Whether a rate is nearer to one of the chosen modes than to any other. */
bool modes_include(const Pencil *pencil, const Modes *modes, double complex rate);
/* The largest real part among the chosen modes, and the least among the others. */
void modes_extremes(const Pencil *pencil, const Modes *modes, double *chosen, double *other);
