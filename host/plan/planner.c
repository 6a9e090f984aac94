/* Decides where each side starts and which kind of step serves each part of it, and joins the finished sides.
 */
#include "plan/planner.h"

#include "plan/explicit_step.h"
#include "plan/implicit_step.h"
#include "plan/stiff_step.h"

#include <math.h>
#include <string.h>

/* The fraction of the accuracy for the tails that are cut off. */
static const double CUT_FRACTION = 0.1;
/* A Kato step's fraction of it, down to what rounding leaves. */
static const double KATO_STEP_FRACTION = 0.03, KATO_STEP_ROUNDING = 1e-12;
/* The far field's modes are followed from this fraction of the range in which their first terms hold. */
static const double FAR_FIELD_START = 0.125;

static void drop_builders(Evaluator *evaluator) {
    for (int side = 0; side < SIDES && evaluator->builders; side++) builder_free(&evaluator->builders[side]);
    free(evaluator->builders);
    evaluator->builders = NULL;
}

void planner_free(Evaluator *evaluator) {
    drop_builders(evaluator);
    free((void *)evaluator->plan.terms);
    free((void *)evaluator->plan.coefficients);
    evaluator->plan = (Plan){0};
}

/* On a side that is far shorter than the wave, as ahead of a thin shock, lambda changes the frame by very
 * little, and that change is what D is made of. So the errors there must be smaller in proportion. */
static double side_accuracy(const Evaluator *evaluator, int side) {
    const double short_side = 0.1, rounding = 2e-13;
    const Numbers *x = &evaluator->table->x;
    double fraction =
        fabs(x->at[side == LEFT ? 0 : x->count - 1]) / (x->at[x->count - 1] - x->at[0]) / short_side;
    return fraction > 0 ? fmin(fraction * evaluator->accuracy + rounding, evaluator->accuracy)
                        : evaluator->accuracy;
}

void planner_outline(Evaluator *evaluator, Purpose purpose, double radius) {
    const Table *table = evaluator->table;
    Plan *plan = &evaluator->plan;
    *plan = (Plan){.n = table->n,
                   .k = evaluator->modes.k,
                   .is_complex = table->is_complex,
                   .zeros_only = purpose == FOR_ZEROS,
                   .radius = radius,
                   .far = table->far,
                   .kato_step_error = fmax(KATO_STEP_FRACTION * evaluator->accuracy, KATO_STEP_ROUNDING)};
    for (int side = 0; side < SIDES && plan->far.kind == FAR_GIVEN; side++)
        plan->limits[side] = (Limit){table->ends[side].wall != NULL, evaluator_limit_size(evaluator, side),
                                     (const Point *)evaluator->limit[side]};
    double weights[TABLE_MAX_WIDTH];
    table_weights(table, evaluator->scale, radius, weights);
    for (int side = 0; side < SIDES; side++)
        plan->grown_length[side] = plan->length[side] = fabs(table_cut(
            table, side, weights, evaluator->modes.overlap, CUT_FRACTION * side_accuracy(evaluator, side)));
    /* The growth at the end of a table that was cut short does not go on. */
    if (table->run_in > 0 || table->tail_start > 0) plan->grown_length[LEFT] = 0;
    if (plan->far.slow_range > 0)
        plan->doublings = (int)fmax(0, ceil(log2(radius / (FAR_FIELD_START * plan->far.slow_range))));
}

/* Leaves a part of the piece to explicit steps. It joins the stretch before it if nothing lies between. */
static evs_status add_stretch(PlanBuilder *builder, const Piece *piece, double from, double to,
                              Fault *fault) {
    Stretch *last = builder->stretches.count ? &builder->stretches.at[builder->stretches.count - 1] : NULL;
    if (last && last->to == from && last->first_cell == (int)piece->first_cell)
        last->to = to;
    else
        PUSH(builder->stretches, ((Stretch){from, to, (int)piece->first_cell, (int)piece->cells}), fault);
    return EVS_OK;
}

static evs_status find_route(PlanBuilder *builder, const Simd *simd, Fault *fault) {
    double distance = builder->plan->length[builder->side];
    SCOPED_BY(stiff_free) StiffStepper *stiff = NULL;
    for (size_t i = 0; i < builder->plan->far.numbers && builder->side == LEFT; i++)
        PUSH(builder->coefficients, builder->table->far_numbers[i], fault);
    if (builder->side == LEFT) TRY(implicit_propagate(builder, simd, &distance, fault));
    builder->plan->first_coefficient[builder->side] = builder->coefficients.count;
    if (builder->plan->zeros_only && !builder->table->has_slow_mode)
        TRY(stiff_create(builder, &stiff, fault));
    while (distance > 0) {
        Piece piece = table_piece(builder->table, builder_x(builder, distance));
        while (distance > piece.stop) {
            double from = distance;
            bool stepped = false;
            if (stiff)
                TRY(stiff_step(stiff, &piece, &distance, &stepped, fault));
            else
                distance = piece.stop;
            TRY(stepped ? builder_check_size(builder, distance, fault)
                        : add_stretch(builder, &piece, from, distance, fault));
        }
    }
    return EVS_OK;
}

static evs_status add_builders(Evaluator *evaluator, Fault *fault) {
    NEW(evaluator->builders, SIDES, fault);
    for (int side = 0; side < SIDES; side++)
        evaluator->builders[side] =
            (PlanBuilder){evaluator->table,
                          &evaluator->plan,
                          side_accuracy(evaluator, side),
                          side,
                          evaluator->model->zero_at_origin,
                          fmin(side_accuracy(evaluator, LEFT), side_accuracy(evaluator, RIGHT)),
                          .outcome.fault.stop = fault->stop};
    return EVS_OK;
}

evs_status planner_open(Evaluator *evaluator, const Simd *simd, Fault *fault) {
    TRY(add_builders(evaluator, fault));
    for (PlanBuilder *builder = evaluator->builders; builder < evaluator->builders + SIDES; builder++) {
        NEW(builder->weights, builder->table->width, fault);
        table_weights(builder->table, evaluator->scale, builder->plan->radius, builder->weights);
        TRY(find_route(builder, simd, fault));
        if (builder->stretches.count) TRY(explicit_prepare(builder, fault));
    }
    return EVS_OK;
}

evs_status planner_close(Evaluator *evaluator, Fault *fault) {
    Plan *plan = &evaluator->plan;
    PlanBuilder *left = &evaluator->builders[LEFT], *right = &evaluator->builders[RIGHT];
    for (int side = 0; side < SIDES; side++) {
        TRY(outcome_raise(&evaluator->builders[side].outcome, fault));
        plan->steps[side] = (int)evaluator->builders[side].term_counts.count;
        plan->log_scale += evaluator->builders[side].propagation.state.log_scale;
    }
    plan->first_coefficient[RIGHT] = left->coefficients.count;
    plan->coefficient_count = left->coefficients.count + right->coefficients.count;
    /* A plan with no steps still has its arrays. */
    RESERVE(left->coefficients, plan->coefficient_count + 1, fault);
    RESERVE(left->term_counts, left->term_counts.count + right->term_counts.count + 1, fault);
    if (right->term_counts.count) {
        memcpy(left->coefficients.at + left->coefficients.count, right->coefficients.at,
               right->coefficients.count * sizeof(double));
        memcpy(left->term_counts.at + left->term_counts.count, right->term_counts.at,
               right->term_counts.count * sizeof(int));
    }
    plan->coefficients = left->coefficients.at;
    plan->terms = left->term_counts.at;
    left->coefficients.at = NULL;
    left->term_counts.at = NULL;
    drop_builders(evaluator);
    return EVS_OK;
}

evs_status planner_fill(Evaluator *evaluator, const Simd *simd, Fault *fault) {
    TRY(planner_open(evaluator, simd, fault));
    for (int side = 0; side < SIDES; side++) TRY(explicit_propagate(&evaluator->builders[side], simd, fault));
    return planner_close(evaluator, fault);
}
