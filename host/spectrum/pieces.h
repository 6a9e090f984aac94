/* The pieces in which the right half-plane is searched. One that fails leaves a gap in the coverage. */
#pragma once
#include "spectrum/half_plane.h"

typedef struct {
    Problem *problem;
    double tol;
    Want want;
    const EssentialVerdict *essential;
    const Region *known; /* a half annulus that has been searched already, or null */
    double reach;        /* of the plans that were made for it */

    Coverage *coverage;
    Zeros zeros;  /* right of the axis, and outside `known` */
    double drift; /* these two are as in Spectrum */
    const char *blurred;
} Pieces;

/* Searches out to `radius` at least, and sets it to how far it got. */
evs_status pieces_search_origin(Pieces *pieces, double *radius, Fault *fault);
/* Searches from < |lambda| < to. The status is EVS_UNRESOLVED if none of it could be searched. */
evs_status pieces_search_shell(Pieces *pieces, double from, double to, Fault *fault);
/* A half annulus whose straight edge has Re lambda = `shift`, and which holds from < |lambda| < to there. */
Spectrum pieces_shell(const Pieces *pieces, double shift, double from, double to);
/* How far right of the axis the first try at a shell stays. */
double pieces_first_shift(const Pieces *pieces);
