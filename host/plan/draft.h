/* One side of a plan, while its steps are being made.
 *
 * Each side is marched from its end toward x = 0, and a position is the distance that is still to go. In that
 * variable both sides solve Y' = -G Y, with G transposed on the left.
 *
 * The route comes first: the implicit and the stiff steps, and the stretches between them. A march then fills
 * the stretches with explicit steps. */
#pragma once
#include "plan/evaluator.h"

typedef struct {
    int terms;
    size_t next_stretch; /* the one that it comes before */
} StiffStep;

struct Draft {
    const Table *table;
    Plan *plan;
    double accuracy;
    int side;
    bool divides_origin;
    double *weights; /* for each entry of the table: its balancing, times radius^power */

    LIST(Stretch) stretches;
    LIST(StiffStep) stiff_steps;
    Numbers stiff_coefficients;
    size_t stiff_placed, stiff_coefficients_placed; /* so many have gone among the finished steps */

    March march;
    Term *stencil; /* the march's */

    /* The finished steps, in order. */
    Numbers coefficients;
    LIST(int) term_counts;
    Outcome outcome;
};

void draft_free(Draft *draft);
/* Room for one more stiff step, laid out as Plan.coefficients is. */
evs_status draft_add_stiff_step(Draft *draft, int terms, double **coefficients, Fault *fault);
/* Moves the output of the march's last call among the finished steps, with the stiff steps that lie between.
 */
evs_status draft_collect(Draft *draft, const double *output, Fault *fault);
/* Refuses a side that is too large, or will be by the time it has come from `distance` to 0. */
evs_status draft_check_size(const Draft *draft, double distance, Fault *fault);
/* The error that dropping the high terms of a step may make, relative to the weakest mode that it carries. */
double draft_truncation(const Draft *draft);

static inline double draft_x(const Draft *draft, double distance) {
    return draft->side == LEFT ? -distance : distance;
}

/* A complex matrix is stored as its real part and then its imaginary part. */
static inline int draft_parts(const Draft *draft) {
    return draft->table->is_complex ? 2 : 1;
}
