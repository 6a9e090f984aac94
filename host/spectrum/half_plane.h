/* Accounts for the whole open right half-plane: a disc at the origin, shells of growing radius, and evidence
 * that no zero lies beyond the last. */
#pragma once
#include "model/far/modes.h"
#include "spectrum/ripple.h"

/* What is known of the zeros far from the origin. */
typedef struct {
    double radius; /* the zeros lie within it if `ended`; otherwise the search stopped there */
    bool ended;
    bool is_crowded; /* the last octave held too many zeros to go on */
    bool by_ripple;  /* the evidence is the ripple, and else the frozen coefficients */
    Ripple ripple;   /* in the two octaves beyond `radius`, which hold no zero */
} HighFrequencies;

typedef struct {
    HighFrequencies high_frequencies;
    int count;           /* of the growing zeros that were met */
    double furthest;     /* none of them has a larger |lambda| */
    int at_origin;       /* zeros that are at the origin to within their error, as symmetries put there */
    double least_growth; /* a zero with a larger real part would have been seen */
    Fault gap;           /* which part is not accounted for, and why; empty if there is none */
    bool is_blank;       /* nothing was searched beyond the origin's neighbourhood */
} Coverage;

/* The region that asks for all of it. */
Region half_plane_region(void);
bool half_plane_is_wanted(const Region *region);
/* The growth rate that the tolerance stands for, in the model's scale. */
double half_plane_margin(const Model *model, double tol);

/* Finds the outer radius from the evidence alone, with no search. */
evs_status half_plane_bound(Problem *problem, double tol, HighFrequencies *high_frequencies, Fault *fault);
/* Fills the spectrum with the zeros right of the axis, and sets its region to what was searched. */
evs_status half_plane_search(Spectrum *spectrum, const EssentialVerdict *essential, Coverage *coverage,
                             Fault *fault);
/* Searches around a half annulus whose zeros are known, until it meets another that grows. */
evs_status half_plane_probe(const Spectrum *known, const Region *region, const EssentialVerdict *essential,
                            Coverage *coverage, Fault *fault);
