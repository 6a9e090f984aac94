/* One approximation of D: a table at some accuracy, planned for a disc of lambda. */
#pragma once
#include "model/model.h"

typedef struct GpuPlan GpuPlan;

typedef struct {
    const Model *model;
    const Table *table;
    Plan plan; /* only an outline on the reference back end */
    double accuracy;
    double complex limit[SIDES][(MAX_DEGREE + 1) * MAX_ORDER * MAX_ORDER]; /* the matrices at the two ends */
    GpuPlan *resident;
} Evaluator;

/* A run of nodes that share an evaluator. */
typedef struct {
    Evaluator *evaluator;
    size_t first, count;
} Span;
