/* The host repeats a sample of what a device delivers. `wrong` is set if the two disagree. */
#pragma once
#include "backend/engine.h"

/* Rounding differs between processors. In log D it is below this, or below the plan's accuracy, and next to a
 * zero below what a move of lambda by that much does. */
#define AUDIT_ROUNDING 1e-8

/* `before` holds the batch's contours as they went to the device. */
evs_status audit_moments(Engine *engine, const Span *spans, const Contour *before, const PanelBatch *batch,
                         bool *wrong, Fault *fault);
/* Whether a propagation's state and output are well formed, so that they can be read at all. */
bool audit_steps(const Propagation *propagation, const double *output);
/* Whether this plan from the device is one that the host should repeat. */
bool audit_is_due(Engine *engine, const Plan *plan);
/* Makes the evaluator's plan again on the host, and compares what the two do to a frame. */
evs_status audit_plan(const Engine *engine, const Evaluator *evaluator, bool *wrong, Fault *fault);
