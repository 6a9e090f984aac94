/* One step of Radau's rule through a reaction zone. The species follow their rates, and v and theta meet the
 * Hugoniot conditions at every stage, so that no invariant drifts. GSL's stiff solvers take no such
 * conditions, and give no solution between their steps. */
#pragma once
#include "model/mixture/hugoniot.h"
#include "numerics/stage_rule.h"

#include <lapacke.h>

typedef struct {
    const HugoniotLine *line;
    StageRule rule;
    int size;
    double states[MOST_STAGES + 1][MAX_STATE]; /* the step's start, and then the stages */
    double *matrix;                            /* Newton's, by columns */
    lapack_int *pivots;
} Stages;

evs_status stages_create(Stages *stages, const HugoniotLine *line, int count, Fault *fault);
void stages_free(Stages *stages);
/* Improves the guess that is in `states` until each variable is within `allowed`. Returns false if it cannot.
 */
bool stages_solve(Stages *stages, double h, const double *allowed);
