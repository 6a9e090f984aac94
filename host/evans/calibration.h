/* Calibrates a new evaluator at a few nodes. That gives the place of its zero at the origin, and its
 * exponential normalisation: the slope a of the factor exp(a lambda) that a search divides out of D. */
#pragma once
#include "backend/engine.h"

/* Two nodes lie just above the axis near 0, and two on the outer part of the real axis. In SIMD lanes they
 * cost what one does. */
enum { CALIBRATION_NODES = 4 };

typedef struct {
    Evaluator *evaluator;
    Outcome *outcome;
    bool normalises, done;
    int round;
    Point nodes[CALIBRATION_NODES];
} Calibration;

Calibration calibration_begin(const Engine *engine, Evaluator *evaluator, Outcome *outcome);
/* Runs the rounds that are left. */
void calibration_on_host(const Engine *engine, Calibration *calibration);
/* Runs all the calibrations in step, until they are done or the device fails. */
evs_status calibrations_on_device(Engine *engine, Calibration *calibrations, size_t count, Fault *fault);
