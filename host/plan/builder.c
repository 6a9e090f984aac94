/* Collects a side's steps in order, and keeps it within bounds. */
#include "plan/builder.h"

#include <math.h>
#include <string.h>

/* The fraction of the accuracy for the terms that a step drops. */
static const double TRUNCATION_FRACTION = 0.2, ROUNDING = 1e-15;
/* 512 MB. */
enum { MAX_COEFFICIENTS = 1 << 26 };
/* Once a side has this fraction of the limit, it is refused if at its present rate it would pass the limit by
 * HOPELESS times. So a region that is far too large is refused at once. */
static const double FORECAST_FRACTION = 1.0 / 64, HOPELESS = 4;
/* The same for the substeps of a scan. They follow the fastest mode, which changes little, and a scan that
 * needs so many goes on to finer levels, which need more. */
static const double HOPELESS_SCAN = 0.6;

void builder_free(PlanBuilder *builder) {
    void *blocks[] = {
        builder->weights, builder->stretches.at,    builder->stiff_steps.at, builder->stiff_coefficients.at,
        builder->stencil, builder->coefficients.at, builder->term_counts.at};
    for (size_t i = 0; i < LENGTH(blocks); i++) free(blocks[i]);
}

double builder_truncation(const PlanBuilder *builder) {
    return fmax(TRUNCATION_FRACTION * builder->accuracy, ROUNDING);
}

static size_t step_size(const PlanBuilder *builder, int terms) {
    return (size_t)terms * builder->table->n * builder->table->n * builder_parts(builder);
}

evs_status builder_add_stiff_step(PlanBuilder *builder, int terms, double **coefficients, Fault *fault) {
    Numbers *list = &builder->stiff_coefficients;
    RESERVE(*list, list->count + step_size(builder, terms), fault);
    PUSH(builder->stiff_steps, ((StiffStep){terms, builder->stretches.count}), fault);
    *coefficients = list->at + list->count;
    list->count += step_size(builder, terms);
    return EVS_OK;
}

static evs_status add_step(PlanBuilder *builder, int terms, const double *coefficients, Fault *fault) {
    Numbers *list = &builder->coefficients;
    RESERVE(*list, list->count + step_size(builder, terms), fault);
    PUSH(builder->term_counts, terms, fault);
    memcpy(list->at + list->count, coefficients, step_size(builder, terms) * sizeof *coefficients);
    list->count += step_size(builder, terms);
    return EVS_OK;
}

static evs_status place_stiff_steps(PlanBuilder *builder, size_t stretch, Fault *fault) {
    for (; builder->stiff_placed < builder->stiff_steps.count; builder->stiff_placed++) {
        StiffStep step = builder->stiff_steps.at[builder->stiff_placed];
        if (step.next_stretch > stretch) break;
        TRY(add_step(builder, step.terms, builder->stiff_coefficients.at + builder->stiff_coefficients_placed,
                     fault));
        builder->stiff_coefficients_placed += step_size(builder, step.terms);
    }
    return EVS_OK;
}

/* Growing in a few large strides saves copying. */
static evs_status foresee_size(PlanBuilder *builder, Fault *fault) {
    const double longest_stride = 8;
    size_t needed = builder->coefficients.count + builder->propagation.state.written;
    double fraction_done = 1 - builder->propagation.state.distance / builder->plan->length[builder->side];
    if (needed > builder->coefficients.capacity && (double)needed < FORECAST_FRACTION * MAX_COEFFICIENTS &&
        builder->stretches.count && fraction_done > 0)
        RESERVE(builder->coefficients, (size_t)((double)needed * fmin(1 / fraction_done, longest_stride)),
                fault);
    return EVS_OK;
}

/* Whether a side that has used this fraction of some limit will pass it by `margin` times, once it has come
 * from `distance` to 0. */
static bool is_hopeless(const PlanBuilder *builder, double used, double margin, double distance) {
    double fraction_done = 1 - distance / builder->plan->length[builder->side];
    return used > 1 || (used > FORECAST_FRACTION && used > margin * fraction_done);
}

static const char *advice(const PlanBuilder *builder) {
    return builder->plan->zeros_only || builder->table->far.kind == FAR_GIVEN
               ? ""
               : "; --up-to-factor spares a scan most of the steps";
}

evs_status builder_finish(PlanBuilder *builder, Fault *fault) {
    return place_stiff_steps(builder, builder->stretches.count, fault);
}

evs_status builder_collect(PlanBuilder *builder, const double *output, Fault *fault) {
    const Propagation *propagation = &builder->propagation;
    TRY(foresee_size(builder, fault));
    for (const double *step = output; step < output + propagation->state.written;
         step += propagation_step_size(propagation, (int)step[0])) {
        TRY(place_stiff_steps(builder, (size_t)step[1], fault));
        TRY(add_step(builder, (int)step[0], step + STEP_HEADING, fault));
    }
    bool is_scan = !builder->plan->zeros_only && !builder->table->has_slow_mode;
    if (propagation->state.status == PROPAGATION_STALLED ||
        is_hopeless(builder, propagation->state.attempts / (double)MAX_ATTEMPTS,
                    is_scan ? HOPELESS_SCAN : HOPELESS, propagation->state.distance))
        return FAIL(fault, EVS_UNRESOLVED,
                    "the eigenvalue problem is too stiff near x = %g for |lambda| up to %.3g%s",
                    builder_x(builder, propagation->state.distance) + builder->table->origin,
                    builder->plan->radius, advice(builder));
    if (propagation->state.status == PROPAGATION_DONE) TRY(builder_finish(builder, fault));
    return builder_check_size(builder, propagation->state.distance, fault);
}

evs_status builder_check_size(const PlanBuilder *builder, double distance, Fault *fault) {
    const Plan *plan = builder->plan;
    /* The stiff steps are all there before the first step is finished. */
    double size = (double)(builder->coefficients.count ? builder->coefficients.count
                                                       : builder->stiff_coefficients.count);
    if (!is_hopeless(builder, size / MAX_COEFFICIENTS, HOPELESS, distance)) return EVS_OK;
    return FAIL(fault, EVS_UNRESOLVED,
                "the plan for |lambda| up to %.3g would pass 512 MB; try a smaller region%s", plan->radius,
                advice(builder));
}
