/* Builds one side of a plan: it holds the steps while they are being made.
 *
 * Each side is propagated from its end toward x = 0, and a position is the distance that is still to go. In
 * that variable both sides solve Y' = -G Y, with G transposed on the left.
 *
 * The route comes first: the implicit and the stiff steps, and the stretches between them. A propagation then
 * fills the stretches with explicit steps. */
#pragma once
#include "plan/evaluator.h"

typedef struct {
    int terms;
    size_t next_stretch; /* the one that it comes before */
} StiffStep;

struct PlanBuilder {
    const Table *table;
    Plan *plan;
    double accuracy;
    int side;
    bool divides_origin;
    double tightest_accuracy; /* of the two sides; rounding on either is magnified alike */
    double *weights;          /* for each entry of the table: its balancing, times radius^power */

    LIST(Stretch) stretches;
    LIST(StiffStep) stiff_steps;
    Numbers stiff_coefficients;
    size_t stiff_placed, stiff_coefficients_placed; /* so many have gone among the finished steps */

    Propagation propagation;
    Term *stencil; /* the propagation's */

    /* The finished steps, in order. */
    Numbers coefficients;
    LIST(int) term_counts;
    Outcome outcome;
};

void builder_free(PlanBuilder *builder);
/* Room for one more stiff step, laid out as Plan.coefficients is. */
evs_status builder_add_stiff_step(PlanBuilder *builder, int terms, double **coefficients, Fault *fault);
/* Moves the output of the propagation's last call among the finished steps, with the stiff steps that lie
 * between.
 */
evs_status builder_collect(PlanBuilder *builder, const double *output, Fault *fault);
/* Moves the last stiff steps there. A propagation that is done does it itself. */
evs_status builder_finish(PlanBuilder *builder, Fault *fault);
/* Refuses a side that is too large, or will be by the time it has come from `distance` to 0. */
evs_status builder_check_size(const PlanBuilder *builder, double distance, Fault *fault);
/* The error that dropping the high terms of a step may make, relative to the weakest mode that it carries. */
double builder_truncation(const PlanBuilder *builder);

static inline double builder_x(const PlanBuilder *builder, double distance) {
    return builder->side == LEFT ? -distance : distance;
}

/* A complex matrix is stored as its real part and then its imaginary part. */
static inline int builder_parts(const PlanBuilder *builder) {
    return builder->table->is_complex ? 2 : 1;
}
