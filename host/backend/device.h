/* Work on the GPU, from any thread. Where a function has `done`, it is false if the host must do the work:
 * the engine is not on the GPU, or that has failed and `auto` goes on without it. */
#pragma once
#include "backend/engine.h"
#include "plan/builder.h"

/* Loads the module and opens the device, unless that has been done. */
evs_status device_open(Engine *engine, Fault *fault);
/* Runs the builders' propagations. If they are not `done`, the builders are spoilt. */
evs_status device_propagate(Engine *engine, PlanBuilder *const *builders, size_t count, bool *done,
                            Fault *fault);
/* The spans follow each other from node 0. */
evs_status device_values(Engine *engine, const Span *spans, size_t span_count, const NodeBatch *batch,
                         bool *done, Fault *fault);
/* Samples and reduces the contours, one span each. */
evs_status device_measure(Engine *engine, const Span *spans, PanelBatch *batch, bool *done, Fault *fault);
/* Reports that the host's check has caught the GPU out. */
evs_status device_reject(Engine *engine, Fault *fault);
/* Takes an evaluator's plan off the GPU, if it is there. */
void device_release(Engine *engine, Evaluator *evaluator);
