/* A copy of an evaluator whose plan is off in the last bits. How far that moves a result shows how far two
 * correct processors may differ, however ill-conditioned the problem is. */
#pragma once
#include "plan/evaluator.h"

/* So many copies are tried, and a correct processor stays within this many times the largest move. */
enum { JITTER_ROUNDS = 3, JITTER_WEIGHT = 10 };

typedef struct {
    Evaluator evaluator;
    double *coefficients;
} Jittered;

/* Each `round` gives another copy. `copy` must be zeroed or hold an earlier round of the same evaluator. */
evs_status jitter_evaluator(const Evaluator *evaluator, int round, Jittered *copy, Fault *fault);
void jittered_free(Jittered *copy);
/* Moves a node by its last bits, which changes the rounding in the far field. */
Point jitter_node(Point node, int round);
