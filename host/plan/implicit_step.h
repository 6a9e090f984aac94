/* The first steps on the left, for a table with one slow mode whose others are too fast for a series in
 * lambda. kernels/evaluate/implicit.h takes them. */
#pragma once
#include "plan/builder.h"
#include "simd.h"

/* Adds such steps for as long as they pay or the table demands them, and lessens `distance`. They must be the
 * first steps of the plan. */
evs_status implicit_propagate(PlanBuilder *builder, const Simd *simd, double *distance, Fault *fault);
