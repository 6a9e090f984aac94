/* A high-frequency estimate from the frozen coefficients. It needs only small eigenproblems, so it is tried
 * over the whole right half-plane. */
#pragma once
#include "model/model.h"

/* ModelOps.outer_bound for a model of which nothing is known but its table. */
evs_status frozen_outer_bound(Model *model, const Table *table, OuterBound *bound, Fault *fault);
