/* Making an evaluator ready for nodes. */
#pragma once
#include "evans/engine.h"

/* Balances its variables, plans its steps and finds its zero at the origin. It comes in with its model,
 * table, accuracy and modes. */
evs_status evaluator_prepare(Evaluator *evaluator, const Engine *engine, Purpose purpose, double radius,
                             Fault *fault);
