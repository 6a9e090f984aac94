/* The curve on which a wave changes stability. The family's first axis is varied, and its second is solved
 * for. */
#pragma once
#include "continuation/survey.h"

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
    Gaps gaps;
    double onset; /* where the factory's baseline loses stability; NaN if there is none */
} Boundary;

/* Whatever the status, the rows hold the part that was done. */
evs_status boundary_run(Family *family, const double *at, size_t at_count, Boundary *boundary, Fault *fault);
void boundary_free(Boundary *boundary);

/* Whether the wave is unstable above the point, in the solved parameter. */
static inline bool boundary_is_lower(const Neutral *point) {
    return creal(point->gradient[1]) > 0;
}
