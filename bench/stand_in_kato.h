/* The device's far field, compiled for one thread of the CPU. */
#pragma once
#include "evaluate/kato_step.h"

/* `frames` and `changes` are as in NodeBatch. Returns false if there is no memory. */
bool stand_in_kato_steps(const Plan *plan, const Point *nodes, const KatoStep *kato_steps, size_t count,
                         Point *frames, Point *log_radii, Point *changes);
