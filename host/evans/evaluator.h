/* One approximation of D: a table at some accuracy, planned for a disc of lambda. */
#pragma once
#include "model/table.h"

typedef struct GpuPlan GpuPlan;

typedef struct {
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

/* The rows of a detonation's far-field frames that are the identity. */
static inline const int *chart_rows(const Plan *plan, int side) {
    static const int VISCOUS[SIDES][3] = {{1, 2, 3}, {4, 5, 6}}, INVISCID[1] = {2};
    return plan->far.kind == FAR_VISCOUS ? VISCOUS[side] : INVISCID;
}
