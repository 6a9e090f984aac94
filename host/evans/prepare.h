/* Making evaluators ready for nodes. */
#pragma once
#include "backend/engine.h"

typedef struct {
    Evaluator *evaluator; /* comes in with its model, table, accuracy and modes */
    Purpose purpose;
    double radius;
    Outcome outcome;
} Preparation;

/* Balances their variables, plans their steps and finds their zeros at the origin. On a GPU, the plans for
 * zeros are made there together. The status is that of the batch as a whole. */
evs_status evaluators_prepare(Engine *engine, Preparation *preparations, size_t count, Fault *fault);
