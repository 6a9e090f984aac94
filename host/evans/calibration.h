/* Calibrates a new evaluator at a few nodes. That gives the place of its zero at the origin, and its
 * exponential normalisation: the slope a of the factor exp(a lambda) that a search divides out of D. */
#pragma once
#include "backend/engine.h"

evs_status evaluator_calibrate(const Engine *engine, Evaluator *evaluator, Fault *fault);
