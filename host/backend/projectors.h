/* One side's far field at the points of a path, and the transport of Kato's basis along it, on the host. */
#pragma once
#include "backend/engine.h"

typedef struct {
    const Engine *engine;
    const Evaluator *evaluator;
    int side;
    LIST(Point) lambda;
    LIST(Splitting) found;
    LIST(Modes) modes; /* where they were continued; until then, those to start from */
    bool chained;      /* the projectors follow each other along a contour that has no branch point inside */
    LIST(double complex) factors; /* [projector][basis, dual][k][n] */
} Projectors;

void projectors_free(Projectors *projectors);
/* `near` is a projector next to the new one, or NULL. */
evs_status projectors_add(Projectors *projectors, Point lambda, const size_t *near, Fault *fault);
/* Splits the far field at the projectors that were added since the last call. */
evs_status projectors_find(Projectors *projectors, Fault *fault);
/* The frame that the side starts from. For the adjoint problem on the left, that is the dual basis. */
const double complex *projectors_frame(const Projectors *projectors, size_t projector);
/* The first `count` projectors are paths of `path_length` nodes. change[i] gains the change of log det from
 * node i - 1 to node i. */
evs_status projectors_transport(Projectors *projectors, size_t count, size_t path_length,
                                double complex *change, Fault *fault);
/* The rows on which the first projector's frame has its largest minor, or near enough. */
void projectors_pivot_rows(const Projectors *projectors, int *rows);
/* The first projector's minor that is 1 at an anchor, in the table's own variables: the model's chart, or
 * else the first that is within a factor e of the largest. Either choice is the same for every basis, and
 * real where the system is. */
double complex projectors_anchor_minor(const Projectors *projectors);

/* Whether the chosen modes are clearly those that decay, so that the kernels' matrix sign finds them. */
bool projectors_sign_serves(const Evaluator *evaluator, Point lambda);
