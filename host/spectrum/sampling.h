/* Connects the zero finder to the back ends: it samples D on panels, for many evaluators at once. */
#pragma once
#include "backend/engine.h"
#include "contour/quadrature.h"

/* What one search's function is at present. */
typedef struct {
    Evaluator *evaluator;
    Outcome far_field; /* why some values were NaN, if the far field is to blame */
} SampledFunction;

typedef struct {
    Engine *engine;
    SampledFunction *functions; /* by the searches' index */
} Sampling;

Sampler sampling_sampler(Sampling *sampling);

/* Whether the two evaluators' frames meet at about the same angle all around the region. That angle is |D|
 * without the factor that each plan has of its own, so if not, D is lost in its error there. */
evs_status sampling_compare_angles(const Engine *engine, const Evaluator *a, const Evaluator *b,
                                   const Region *region, bool *alike, Fault *fault);
