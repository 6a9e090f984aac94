/* Most of a search's nodes lie near the origin, where a plan for the whole region has far more steps than
 * they need. The inner evaluator is the same function, to rounding, with those steps merged. */
#pragma once
#include "evans/engine.h"

/* The evaluator for these nodes: the given one, or its inner one, which is made on first use. Only one thread
 * at a time may ask this of an evaluator. */
evs_status inner_choose(const Engine *engine, Evaluator *evaluator, const Point *nodes, size_t count,
                        Evaluator **chosen, Fault *fault);
void inner_free(Evaluator *evaluator);
