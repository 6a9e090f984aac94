/* Kato's analytic basis. Each node gets its far-field subspaces on its own; only the determinant of the
 * change to Kato's basis is transported along the path. */
#pragma once
#include "backend/engine.h"

/* Nodes whose values are those of one function. */
typedef struct {
    Span span;
    /* If not null, one path runs from here through all the nodes. Otherwise each run of PANEL_NODES is a path
     * of its own, with its own constant factor. */
    const Point *anchor;
    /* For a model that needs_kato, a much cheaper basis may serve instead, which is analytic only near
     * `centre`. */
    Point centre;
    bool is_local;

    bool done;
    Outcome outcome;
} KatoPath;

/* log D in Kato's basis, still divided by lambda if there is a zero at the origin. If the far field cannot be
 * followed, a path without an anchor says so in its own outcome, and the others go on. */
evs_status kato_paths(Engine *engine, KatoPath *paths, size_t count, const Point *nodes, Point *values,
                      Fault *fault);
/* The same for one path from an anchor. */
evs_status kato_values(Engine *engine, Evaluator *evaluator, const Point *anchor, const Point *nodes,
                       size_t count, Point *values, Fault *fault);
/* Sets the evaluator's basis_order, for modes that meet at the origin. */
evs_status kato_measure_basis_order(const Engine *engine, Evaluator *evaluator, Fault *fault);
