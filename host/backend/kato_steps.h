/* The host's own way to what a device makes of Kato steps, for checking it and for finishing what it gives
 * up. */
#pragma once
#include "backend/projectors.h"

/* Fills in the first `count` values and changes of a batch with Kato steps. The engine keeps off the device.
 */
evs_status kato_steps_on_host(Engine *host, Evaluator *evaluator, const NodeBatch *batch, size_t count,
                              Fault *fault);
/* Whether a node of such a batch has all its results. */
bool kato_steps_arrived(const NodeBatch *batch, size_t index);
/* The logarithm of the normalising minor of a projector's frame; see NodeBatch. */
double complex kato_steps_log_minor(const Projectors *projectors, size_t projector, unsigned chart);
