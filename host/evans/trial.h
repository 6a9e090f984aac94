/* A new evaluator is tried at a few nodes, which gives its plan's tilt and its zero at the origin. */
#pragma once
#include "backend/engine.h"

/* Two nodes lie just above the axis near 0, and two on the outer part of the real axis. In SIMD lanes they
 * cost what one does. */
enum { TRIAL_NODES = 4 };

typedef struct {
    Evaluator *evaluator;
    Outcome *outcome;
    bool tilts, done;
    int round;
    Point nodes[TRIAL_NODES];
} Trial;

Trial trial_begin(const Engine *engine, Evaluator *evaluator, Outcome *outcome);
/* Runs the rounds that are left. */
void trial_on_host(const Engine *engine, Trial *trial);
/* Runs all the trials in step, until they are done or the device fails. */
evs_status trials_on_device(Engine *engine, Trial *trials, size_t count, Fault *fault);
