/* The host's own way to what a device makes of hops, for checking it and for finishing what it gives up. */
#pragma once
#include "backend/stations.h"

/* Fills in the first `count` values and changes of a batch with hops. The engine keeps off the device. */
evs_status hops_on_host(Engine *host, Evaluator *evaluator, const NodeBatch *batch, size_t count,
                        Fault *fault);
/* Whether a node of such a batch has all its results. */
bool hops_arrived(const NodeBatch *batch, size_t index);
/* The logarithm of the gauge of a station's frame; see NodeBatch. */
double complex hops_log_gauge(const Stations *stations, size_t station, unsigned chart);
