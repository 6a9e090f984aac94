/* The zeros of D in a region, checked at a second resolution and refined until the checks pass. */
#pragma once
#include "contour/zeros.h"
#include "evans/problem.h"

/* About how many nodes one search takes, for the choice of back end. */
enum { NODES_PER_SEARCH = 1500 };

typedef struct {
    Problem *problem;
    Region region;
    double tol;
    int level;      /* the coarser of the two levels to start from; on return, the one that passed */
    bool unchecked; /* search at `level` alone, for a caller that does its own checking */
    double cluster; /* if not 0, zeros this close need not be told apart */

    Outcome outcome; /* one that comes in with a failure is skipped */
    int count;       /* a detonation's zero at the origin is left out */
    Zeros zeros;     /* conjugates included */
    double drift;    /* where the computed D has that zero */
} Spectrum;

/* The spectra are all checked or all unchecked, and all of one kind of problem. The status is that of the
 * batch as a whole; each spectrum has its own outcome. */
evs_status spectrum_find_all(Engine *engine, Spectrum *spectra, size_t count, Fault *fault);
evs_status spectrum_find(Spectrum *spectrum, Fault *fault);
void spectrum_free(Spectrum *spectrum);
/* The rightmost zero, the upper one of a pair; NULL if there is none. */
const Zero *spectrum_leader(const Spectrum *spectrum);
