/* Kato's analytic basis. Each node gets its far-field subspaces on its own; only the determinant of the
 * change to Kato's basis is transported along the path. */
#pragma once
#include "evans/node_path.h"

/* The operations of basis.h. */
evs_status kato_paths(Engine *engine, NodePath *paths, size_t count, const Point *nodes, Point *values,
                      Fault *fault);
evs_status kato_values(Engine *engine, Evaluator *evaluator, const Point *anchor, const Point *nodes,
                       size_t count, Point *values, Fault *fault);
/* Sets the evaluator's basis_order, for modes that meet at the origin. */
evs_status kato_measure_basis_order(const Engine *engine, Evaluator *evaluator, Fault *fault);
