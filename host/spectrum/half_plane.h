/* Radii that hold every zero in the open right half-plane, as far as evidence can show. */
#pragma once
#include "spectrum/spectrum.h"

/* What was seen in the two octaves of |lambda| beyond `radius`. */
typedef struct {
    double radius;
    double ripple[2]; /* of log |D| about its trend, on the imaginary axis */
    bool ended;       /* the ripple has settled there, and they hold no zero */
    int count;        /* the zeros that half_plane_probe met */
} Outskirts;

/* Asks for the radii to be found. */
Region half_plane_region(void);
bool half_plane_is_wanted(const Region *region);
/* An inner radius that keeps clear of a multiple zero at the origin. */
double half_plane_inner_radius(const Model *model);
/* Finds the outer radius. If the zeros do not end, it is where the search gave up. */
evs_status half_plane_bound(Problem *problem, double tol, Outskirts *outskirts, Fault *fault);
/* Searches out to the radius, from as near the origin as can be resolved, and sets the spectrum's region. */
evs_status half_plane_search(Spectrum *spectrum, double radius, Fault *fault);
/* Looks outside a half annulus that has been searched, until it meets zeros or has evidence of none. */
evs_status half_plane_probe(const Spectrum *searched, Outskirts *outskirts, Fault *fault);
