/* Decides where each side starts, and marches it to the matching point one step at a time. */
#include "evans/planner.h"

#include "evans/explicit_step.h"
#include "evans/implicit_step.h"
#include "evans/stiff_step.h"

#include <math.h>

/* Shares of the accuracy: for the tails that are cut off, and for the terms that a step drops. */
static const double CUT_SHARE = 0.1, TRUNCATION_SHARE = 0.2, ROUNDING = 1e-15;
/* The far field's modes are followed from this share of the range in which their first terms hold. */
static const double FAR_FIELD_START = 0.125;
/* 512 MB. */
enum { MAX_COEFFICIENTS = 1 << 26 };
/* Once a side has this share of the limit, it is refused if at its present rate it would pass the limit by
 * HOPELESS times. So a region that is far too large is refused at once. */
static const double FORECAST_SHARE = 1.0 / 64, HOPELESS = 4;

evs_status draft_add_step(Draft *draft, int terms, double **coefficients, Fault *fault) {
    Numbers *list = &draft->coefficients;
    size_t size = (size_t)terms * draft->table->n * draft->table->n * draft_parts(draft);
    RESERVE(*list, list->count + size, fault);
    PUSH(draft->term_counts, terms, fault);
    *coefficients = list->at + list->count;
    list->count += size;
    draft->plan->steps[draft->side]++;
    return EVS_OK;
}

double draft_truncation(const Draft *draft) {
    return fmax(TRUNCATION_SHARE * draft->accuracy, ROUNDING);
}

static void draft_free(Draft *draft) {
    free(draft->weights);
    free(draft->coefficients.at);
    free(draft->term_counts.at);
}

void planner_free(Plan *plan) {
    free((void *)plan->terms);
    free((void *)plan->coefficients);
    *plan = (Plan){0};
}

void planner_outline(Evaluator *evaluator, Purpose purpose, double radius) {
    const Table *table = evaluator->table;
    Plan *plan = &evaluator->plan;
    *plan = (Plan){.n = table->n,
                   .k = evaluator->modes.k,
                   .is_complex = table->is_complex,
                   .zeros_only = purpose == FOR_ZEROS,
                   .radius = radius,
                   .far = table->far};
    double weights[TABLE_MAX_WIDTH];
    table_weights(table, evaluator->scale, radius, weights);
    for (int side = 0; side < SIDES; side++)
        plan->grown_length[side] = plan->length[side] =
            fabs(table_cut(table, side, weights, evaluator->modes.overlap, CUT_SHARE * evaluator->accuracy));
    /* The growth at the end of a table that was cut short does not go on. */
    if (table->run_in > 0) plan->grown_length[LEFT] = 0;
    if (plan->far.slow_range > 0)
        plan->doublings = (int)fmax(0, ceil(log2(radius / (FAR_FIELD_START * plan->far.slow_range))));
}

static evs_status check_size(const Draft *draft, double distance, Fault *fault) {
    const Plan *plan = draft->plan;
    double own = (double)(draft->coefficients.count - plan->first_coefficient[draft->side]),
           share_done = 1 - distance / plan->length[draft->side];
    bool hopeless = own > FORECAST_SHARE * MAX_COEFFICIENTS && own > HOPELESS * MAX_COEFFICIENTS * share_done;
    if (!hopeless && draft->coefficients.count <= MAX_COEFFICIENTS) return EVS_OK;
    return FAIL(fault, EVS_UNRESOLVED,
                "the plan for |lambda| up to %.3g would pass 512 MB; try a smaller region", plan->radius);
}

static evs_status march(Draft *draft, ExplicitStepper *stepper, StiffStepper *stiff, const Simd *simd,
                        Fault *fault) {
    double distance = draft->plan->length[draft->side];
    if (draft->side == LEFT) TRY(implicit_march(draft, simd, &distance, fault));
    draft->plan->first_coefficient[draft->side] = draft->coefficients.count;
    explicit_begin_side(stepper);
    while (distance > 0) {
        Piece piece = table_piece(draft->table, draft_x(draft, distance));
        double before = distance;
        if (stiff) TRY(stiff_step(stiff, &piece, &distance, fault));
        if (distance == before) TRY(explicit_step(stepper, &piece, &distance, fault));
        TRY(check_size(draft, distance, fault));
    }
    return EVS_OK;
}

evs_status planner_fill(Evaluator *evaluator, const Simd *simd, Fault *fault) {
    Plan *plan = &evaluator->plan;
    SCOPED_BY(draft_free) Draft draft = {evaluator->table, plan, .accuracy = evaluator->accuracy};
    SCOPED_BY(explicit_free) ExplicitStepper *stepper = NULL;
    SCOPED_BY(stiff_free) StiffStepper *stiff = NULL;
    NEW(draft.weights, draft.table->width, fault);
    table_weights(draft.table, evaluator->scale, plan->radius, draft.weights);
    /* A plan with no steps still has its arrays. */
    RESERVE(draft.coefficients, 1, fault);
    RESERVE(draft.term_counts, 1, fault);
    TRY(explicit_create(&draft, simd, &stepper, fault));
    if (plan->zeros_only && !draft.table->has_slow_mode) TRY(stiff_create(&draft, &stiff, fault));
    for (draft.side = 0; draft.side < SIDES; draft.side++) TRY(march(&draft, stepper, stiff, simd, fault));
    plan->coefficient_count = draft.coefficients.count;
    plan->coefficients = draft.coefficients.at;
    plan->terms = draft.term_counts.at;
    draft.coefficients.at = NULL;
    draft.term_counts.at = NULL;
    return EVS_OK;
}
