/* Collects a side's steps in order, and keeps it within bounds. */
#include "plan/draft.h"

#include <math.h>
#include <string.h>

/* The share of the accuracy for the terms that a step drops. */
static const double TRUNCATION_SHARE = 0.2, ROUNDING = 1e-15;
/* 512 MB. */
enum { MAX_COEFFICIENTS = 1 << 26 };
/* Once a side has this share of the limit, it is refused if at its present rate it would pass the limit by
 * HOPELESS times. So a region that is far too large is refused at once. */
static const double FORECAST_SHARE = 1.0 / 64, HOPELESS = 4;

void draft_free(Draft *draft) {
    void *blocks[] = {
        draft->weights, draft->stretches.at,    draft->stiff_steps.at, draft->stiff_coefficients.at,
        draft->stencil, draft->coefficients.at, draft->term_counts.at};
    for (size_t i = 0; i < LENGTH(blocks); i++) free(blocks[i]);
}

double draft_truncation(const Draft *draft) {
    return fmax(TRUNCATION_SHARE * draft->accuracy, ROUNDING);
}

static size_t step_size(const Draft *draft, int terms) {
    return (size_t)terms * draft->table->n * draft->table->n * draft_parts(draft);
}

evs_status draft_add_stiff_step(Draft *draft, int terms, double **coefficients, Fault *fault) {
    Numbers *list = &draft->stiff_coefficients;
    RESERVE(*list, list->count + step_size(draft, terms), fault);
    PUSH(draft->stiff_steps, ((StiffStep){terms, draft->stretches.count}), fault);
    *coefficients = list->at + list->count;
    list->count += step_size(draft, terms);
    return EVS_OK;
}

static evs_status add_step(Draft *draft, int terms, const double *coefficients, Fault *fault) {
    Numbers *list = &draft->coefficients;
    RESERVE(*list, list->count + step_size(draft, terms), fault);
    PUSH(draft->term_counts, terms, fault);
    memcpy(list->at + list->count, coefficients, step_size(draft, terms) * sizeof *coefficients);
    list->count += step_size(draft, terms);
    return EVS_OK;
}

static evs_status place_stiff_steps(Draft *draft, size_t stretch, Fault *fault) {
    for (; draft->stiff_placed < draft->stiff_steps.count; draft->stiff_placed++) {
        StiffStep step = draft->stiff_steps.at[draft->stiff_placed];
        if (step.next_stretch > stretch) break;
        TRY(add_step(draft, step.terms, draft->stiff_coefficients.at + draft->stiff_coefficients_placed,
                     fault));
        draft->stiff_coefficients_placed += step_size(draft, step.terms);
    }
    return EVS_OK;
}

/* Growing in a few large strides saves copying. */
static evs_status foresee_size(Draft *draft, Fault *fault) {
    const double longest_stride = 8;
    size_t needed = draft->coefficients.count + draft->march.state.written;
    double share_done = 1 - draft->march.state.distance / draft->plan->length[draft->side];
    if (needed > draft->coefficients.capacity && (double)needed < FORECAST_SHARE * MAX_COEFFICIENTS &&
        draft->stretches.count && share_done > 0)
        RESERVE(draft->coefficients, (size_t)((double)needed * fmin(1 / share_done, longest_stride)), fault);
    return EVS_OK;
}

evs_status draft_collect(Draft *draft, const double *output, Fault *fault) {
    const March *march = &draft->march;
    TRY(foresee_size(draft, fault));
    for (const double *step = output; step < output + march->state.written;
         step += march_step_size(march, (int)step[0])) {
        TRY(place_stiff_steps(draft, (size_t)step[1], fault));
        TRY(add_step(draft, (int)step[0], step + STEP_HEADING, fault));
    }
    if (march->state.status == MARCH_STALLED)
        return FAIL(fault, EVS_UNRESOLVED,
                    "the eigenvalue problem is too stiff near x = %g for |lambda| up to %.3g",
                    draft_x(draft, march->state.distance) + draft->table->origin, draft->plan->radius);
    if (march->state.status == MARCH_DONE) TRY(place_stiff_steps(draft, draft->stretches.count, fault));
    return draft->stretches.count ? draft_check_size(draft, march->state.distance, fault) : EVS_OK;
}

evs_status draft_check_size(const Draft *draft, double distance, Fault *fault) {
    const Plan *plan = draft->plan;
    /* The stiff steps are all there before the first step is finished. */
    double size = (double)(draft->coefficients.count ? draft->coefficients.count
                                                     : draft->stiff_coefficients.count),
           share_done = 1 - distance / plan->length[draft->side];
    bool hopeless =
        size > FORECAST_SHARE * MAX_COEFFICIENTS && size > HOPELESS * MAX_COEFFICIENTS * share_done;
    if (!hopeless && size <= MAX_COEFFICIENTS) return EVS_OK;
    return FAIL(fault, EVS_UNRESOLVED,
                "the plan for |lambda| up to %.3g would pass 512 MB; try a smaller region", plan->radius);
}
