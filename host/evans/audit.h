/* The host repeats a sample of what a device delivers. `wrong` is set if the two disagree. */
#pragma once
#include "evans/engine.h"

/* Every run of `run` nodes holds at least one that is checked. */
evs_status audit_values(const Engine *engine, const Span *spans, size_t span_count, const Point *nodes,
                        const Point *frames, const Point *values, size_t run, bool *wrong, Fault *fault);
/* `before` holds the batch's contours as they went to the device. */
evs_status audit_moments(Engine *engine, const Span *spans, const Contour *before, const PanelBatch *batch,
                         bool *wrong, Fault *fault);
