/* Turns a table into a plan: a chain of steps from each end to the matching point. */
#pragma once
#include "plan/builder.h"
#include "simd.h"

/* The part of the evaluator's plan that needs no integration. The reference back end uses no more. */
void planner_outline(Evaluator *evaluator, Purpose purpose, double radius);
/* Gives the evaluator its two builders, ready for their propagations. */
evs_status planner_open(Evaluator *evaluator, const Simd *simd, Fault *fault);
/* Joins the builders into the plan, once both have been propagated. */
evs_status planner_close(Evaluator *evaluator, Fault *fault);
/* Opens, propagates and closes, all on this thread. */
evs_status planner_fill(Evaluator *evaluator, const Simd *simd, Fault *fault);
/* Frees the steps, and any builders. */
void planner_free(Evaluator *evaluator);
