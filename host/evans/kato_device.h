/* Paths in Kato's basis whose far field the device finds too. */
#pragma once
#include "evans/node_path.h"

/* Sends all the paths that suit the device at once, and marks those that got their values as `done`. */
evs_status kato_on_device(Engine *engine, NodePath *paths, size_t count, const Point *nodes, Point *values,
                          Fault *fault);
