/* One approximation of D: a table at some accuracy, planned for a disc of lambda. */
#pragma once
#include "base/point.h"
#include "model/model.h"

typedef struct GpuPlan GpuPlan;
typedef struct PlanBuilder PlanBuilder;

typedef enum { FOR_VALUES, FOR_ZEROS } Purpose;

typedef struct {
    const Model *model;
    const Table *table;
    Plan plan; /* only an outline on the reference back end */
    double accuracy;
    ModeChoice modes;
    /* Where modes meet at the origin, Kato's basis may have a factor lambda^basis_order, which is no zero of
     * D. */
    double complex basis_order;
    /* The units of the variables, in which the plan, the limits and all frames are given. */
    double scale[MAX_SLOW_ORDER];
    double complex *limit[SIDES]; /* the entries of each Limit */
    PlanBuilder *builders;        /* of the two sides, while the plan is being made */
    GpuPlan *resident;
} Evaluator;

/* A run of nodes that share an evaluator. */
typedef struct {
    Evaluator *evaluator;
    size_t first, count;
} Span;

/* Brings a frame from the table's variables to the evaluator's, or back. The left one is adjoint. */
void evaluator_scale_frame(const Evaluator *evaluator, int side, bool back, double complex *frame);
/* The frame at a wall, in the evaluator's variables. */
void evaluator_wall_frame(const Evaluator *evaluator, int side, double complex lambda, double complex *frame);

/* Where the kernels take a node: one that is next to a zero at the origin is moved off it. */
static inline double complex moved_off_origin(const Plan *plan, Point node) {
    return point_norm2(node) < plan->nearest * plan->nearest ? I * plan->nearest : from_point(node);
}

static inline int evaluator_limit_size(const Evaluator *evaluator, int side) {
    const Table *table = evaluator->table;
    return table->n * (table->ends[side].wall ? 2 * evaluator->modes.k : (table->degree + 1) * table->n);
}

static inline Pencil evaluator_pencil(const Evaluator *evaluator, int side) {
    return (Pencil){evaluator->plan.n, evaluator->plan.k, evaluator->table->degree, evaluator->limit[side]};
}
