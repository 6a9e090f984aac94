/* The curve on which a wave changes stability. The family's first axis is varied, and its second is solved
 * for. */
#pragma once
#include "study/neutral.h"

typedef struct {
    Neutral point;
    double value; /* of the varied parameter, exactly as asked for */
    size_t curve;
    bool nose;
} BoundaryRow;

typedef struct {
    LIST(Neutrals) curves;
    LIST(BoundaryRow) rows; /* along each curve, or by the values asked for */
    Neutrals noses;
    Numbers missed; /* values that were asked for and have no neutral point */
    int gaps;       /* parts of the search lines without a wave or a count */
    Fault gap_reason;
    double inviscid; /* where the ZND wave loses stability, if the viscosity is what varies; else NaN */
} Boundary;

/* Whatever the status, the rows hold the part that was done. */
evs_status boundary_run(Family *family, const double *at, size_t at_count, Boundary *boundary, Fault *fault);
void boundary_free(Boundary *boundary);

/* Whether the wave is unstable above the point, in the solved parameter. */
static inline bool boundary_is_lower(const Neutral *point) {
    return creal(point->gradient[1]) > 0;
}

typedef struct {
    size_t points;         /* 0 if there were too few */
    double coefficient[3]; /* of 1, x and log x */
    double rms;
} Fit;

/* Least squares over the rows of one side with x up to `limit`: linear for the lower, with log x for the
 * upper. */
evs_status boundary_fit(const Family *family, const Boundary *boundary, bool lower, double limit, Fit *fit,
                        Fault *fault);
