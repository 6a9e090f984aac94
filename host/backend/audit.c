/* A check of a device that looks at the very numbers that it delivers. */
#include "backend/audit.h"

#include "backend/jitter.h"
#include "base/point.h"
#include "contour/quadrature.h"
#include "plan/planner.h"

/* The host repeats one panel in PANEL_STRIDE and one plan in PLAN_STRIDE. */
enum { PANEL_STRIDE = 32, PLAN_STRIDE = 32, PLAN_NODES = 2 };
/* A moment may differ by this, and by this many times its own noise. */
static const double MOMENT_ROUNDING = 1e-6, NOISE_WEIGHT = 10;
/* Rounding may tip a choice of substep, and then two plans differ by their errors. These are below so many
 * times their accuracy. */
static const double PLAN_SLACK = 100;

/* What the host makes of one contour of a batch. */
typedef struct {
    Contour contour;
    int *states;
} Repeat;

static void repeat_free(Repeat *repeat) {
    free(repeat->states);
}

/* `before` is the contour as it went to the device. With a `round` of 0 or more, all is jittered. */
static evs_status repeat_contour(const Engine *engine, Evaluator *evaluator, const Contour *before,
                                 const PanelBatch *batch, int round, Repeat *repeat, Fault *fault) {
    Engine host = engine_on_host(engine);
    size_t count = before->count * PANEL_NODES;
    SCOPED_BY(jittered_free) Jittered jittered = {0};
    SCOPED Point *nodes = NULL;
    NEW(nodes, 2 * count, fault);
    NEW(repeat->states, before->count, fault);
    repeat->contour = *before;
    repeat->contour.first = 0;
    PanelBatch alone = {batch->rule,    &repeat->contour, 1, batch->panels + before->first,
                        repeat->states, before->count};
    quadrature_nodes(&alone, nodes);
    if (round >= 0) {
        TRY(jitter_evaluator(evaluator, round, &jittered, fault));
        evaluator = &jittered.evaluator;
        for (size_t i = 0; i < count; i++) nodes[i] = jitter_node(nodes[i], round);
    }
    TRY(engine_values(&host, &(Span){evaluator, 0, count}, 1, nodes, NULL, nodes + count, fault));
    quadrature_reduce(&alone, nodes + count);
    return EVS_OK;
}

typedef struct {
    size_t disputed; /* panels whose states differ: rounding may tip one over a threshold */
    double moments;  /* the largest difference. It is 0 if the sums are over different panels */
} Difference;

static Difference difference(const Repeat *own, const Contour *other, const int *states) {
    Difference found = {0};
    for (size_t i = 0; i < own->contour.count; i++) found.disputed += own->states[i] != states[i];
    for (int p = 0; p < MOMENTS && !found.disputed; p++) {
        double apart = cabs(from_point(own->contour.integral[p]) - from_point(other->integral[p]));
        found.moments = fmax(found.moments, isnan(apart) ? INFINITY : apart);
    }
    return found;
}

static evs_status audit_contour(const Engine *engine, Evaluator *evaluator, const Contour *before,
                                const Contour *delivered, const PanelBatch *batch, bool *wrong,
                                Fault *fault) {
    SCOPED_BY(repeat_free) Repeat own = {0};
    TRY(repeat_contour(engine, evaluator, before, batch, -1, &own, fault));
    Difference device = difference(&own, delivered, batch->states + before->first),
               allowed = {1 + before->count / 2, MOMENT_ROUNDING + NOISE_WEIGHT * own.contour.noise};
    /* In a contour that is lost in rounding, any panel may go either way. */
    if (before->scale * evaluator->model->time_scale <=
        MOMENT_ROUNDING / AUDIT_ROUNDING * evaluator->accuracy)
        allowed.disputed = before->count;
    for (int round = 0;; round++) {
        *wrong = device.disputed > allowed.disputed || device.moments > allowed.moments;
        if (!*wrong || round == JITTER_ROUNDS) return EVS_OK;
        SCOPED_BY(repeat_free) Repeat again = {0};
        TRY(repeat_contour(engine, evaluator, before, batch, round, &again, fault));
        Difference scatter = difference(&own, &again.contour, again.states);
        allowed.disputed += scatter.disputed;
        allowed.moments = fmax(allowed.moments, JITTER_WEIGHT * scatter.moments);
    }
}

evs_status audit_moments(Engine *engine, const Span *spans, const Contour *before, const PanelBatch *batch,
                         bool *wrong, Fault *fault) {
    *wrong = false;
    for (size_t i = 0; i < batch->panel_count; i++)
        *wrong |= batch->states[i] < PANEL_RESOLVED || batch->states[i] > PANEL_NOT_FINITE;
    for (size_t i = 0; i < batch->contour_count && !*wrong; i++) {
        long panels = (long)before[i].count;
        if (atomic_fetch_add(&engine->panels_unchecked, panels) + panels < 0) continue;
        engine->panels_unchecked -= PANEL_STRIDE * panels;
        TRY(audit_contour(engine, spans[i].evaluator, &before[i], &batch->contours[i], batch, wrong, fault));
    }
    return EVS_OK;
}

bool audit_steps(const Propagation *propagation, const double *output) {
    const PropagationState *state = &propagation->state;
    if (state->status < PROPAGATION_UNFINISHED || state->status > PROPAGATION_STALLED || state->stretch < 0 ||
        state->stretch > propagation->stretch_count)
        return false;
    int read = 0;
    while (read + STEP_HEADING <= state->written) {
        double terms = output[read], stretch = output[read + 1];
        if (!(terms >= 2 && terms <= SERIES_TERMS && fmod(terms, 2) == 0 && stretch >= 0 &&
              stretch <= state->stretch))
            return false;
        read += propagation_step_size(propagation, (int)terms);
    }
    return read == state->written;
}

bool audit_is_due(Engine *engine, const Plan *plan) {
    long size = (long)plan->coefficient_count;
    if (atomic_fetch_add(&engine->coefficients_unchecked, size) + size < PLAN_STRIDE * size) return false;
    engine->coefficients_unchecked -= PLAN_STRIDE * size;
    return true;
}

/* The cosines of the angles at which two arbitrary frames meet, multiplied together. That is free of the
 * factor which each plan has of its own, and needs no far field. */
static void meeting_angles(const Simd *simd, Plan plan, const Point *frames, double angles[PLAN_NODES]) {
    const Point nodes[PLAN_NODES] = {{0.7 * plan.radius, 0.1 * plan.radius}, {0.1 * plan.radius, 0}};
    Point values[PLAN_NODES];
    plan.bare = true;
    plan.far.kind = FAR_GIVEN;
    simd->evaluate(&plan, nodes, frames, PLAN_NODES, values);
    for (int i = 0; i < PLAN_NODES; i++) angles[i] = exp(values[i].re);
}

evs_status audit_plan(const Engine *engine, const Evaluator *evaluator, bool *wrong, Fault *fault) {
    const Plan *plan = &evaluator->plan;
    SCOPED_BY(planner_free) Evaluator again = *evaluator;
    planner_outline(&again, plan->zeros_only ? FOR_ZEROS : FOR_VALUES, plan->radius);
    TRY(planner_fill(&again, engine->simd, fault));
    SCOPED Point *frames = NULL;
    int size = PLAN_NODES * SIDES * plan->n * plan->k;
    NEW(frames, size, fault);
    for (int i = 0; i < size; i++) frames[i] = (Point){sin(i * i + 1), cos(i * i * sqrt(2))};
    double delivered[PLAN_NODES], expected[PLAN_NODES];
    meeting_angles(engine->simd, *plan, frames, delivered);
    meeting_angles(engine->simd, again.plan, frames, expected);
    for (int i = 0; i < PLAN_NODES; i++)
        *wrong |= isfinite(expected[i]) &&
                  !(fabs(delivered[i] - expected[i]) <=
                    fmax(AUDIT_ROUNDING, PLAN_SLACK * evaluator->accuracy) * fmax(1, expected[i]));
    return EVS_OK;
}
