/* The one verdict on a wave, which every command and every study reports. */
#pragma once
#include "spectrum/half_plane.h"

typedef enum { VERDICT_UNKNOWN, VERDICT_STABLE, VERDICT_MARGINAL, VERDICT_UNSTABLE } VerdictKind;

typedef enum {
    SCOPE_REGION,     /* the user gave the region, and the verdict is about that */
    SCOPE_HALF_PLANE, /* the rest of the half-plane is searched too, unless the region settles the matter */
    SCOPE_COUNT       /* it is searched even then, to learn whether the region holds all that grows */
} Scope;

typedef struct {
    VerdictKind kind;
    int unstable; /* the growing eigenvalues among the spectrum's zeros in the region */
    int outside;  /* those that were met outside it; there may be more */
    EssentialVerdict essential;
    bool covered; /* the half-plane was searched, with this outcome: */
    Coverage coverage;
} Verdict;

const char *verdict_name(VerdictKind kind);
/* Judges a checked spectrum by its zeros in `region`, which is a half annulus unless the scope is the region.
 * It marks the resonances among them. */
evs_status verdict_of_region(Spectrum *spectrum, const Region *region, Scope scope, Verdict *verdict,
                             Fault *fault);
/* Searches the whole half-plane, as half_plane_search does, and judges that. */
evs_status verdict_of_half_plane(Spectrum *spectrum, Verdict *verdict, Fault *fault);
