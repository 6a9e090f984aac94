/* Kato's analytic basis. Each node gets its far-field subspaces on its own; only the determinant of the
 * change to Kato's basis is transported along the path. */
#pragma once
#include "evans/engine.h"

/* log D in Kato's basis, still divided by lambda if there is a zero at the origin. If `anchor` is not null,
 * one path runs from it through all the nodes. Otherwise each run of PANEL_NODES is a path of its own, with
 * its own constant factor. */
evs_status kato_values(Engine *engine, Evaluator *evaluator, const Point *anchor, const Point *nodes,
                       size_t count, Point *values, Fault *fault);
/* Sets the evaluator's basis_order, for modes that meet at the origin. */
evs_status kato_measure_basis_order(const Engine *engine, Evaluator *evaluator, Fault *fault);
/* For a model that needs_kato, log D in a basis that is analytic only near `centre`, and much cheaper. */
evs_status kato_local_values(Engine *engine, Evaluator *evaluator, Point centre, const Point *nodes,
                             size_t count, Point *values, Fault *fault);
