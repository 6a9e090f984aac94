/* Turns a table into a plan: a chain of steps from each end to the matching point. */
#pragma once
#include "evans/evaluator.h"
#include "simd.h"

/* The part of the evaluator's plan that needs no integration. The reference back end uses no more. */
void planner_outline(Evaluator *evaluator, Purpose purpose, double radius);
/* Adds the steps. */
evs_status planner_fill(Evaluator *evaluator, const Simd *simd, Fault *fault);
void planner_free(Plan *plan);
