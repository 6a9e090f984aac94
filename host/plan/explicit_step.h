/* The propagation that fills a builder's stretches with explicit steps. */
#pragma once
#include "plan/builder.h"
#include "simd.h"

/* Describes the propagation, once the stretches are known. */
evs_status explicit_prepare(PlanBuilder *builder, Fault *fault);
/* Runs it from its start to its end, on this thread. */
evs_status explicit_propagate(PlanBuilder *builder, const Simd *simd, Fault *fault);
