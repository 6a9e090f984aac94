/* A check of a device that looks at the very numbers that it delivers. */
#include "evans/audit.h"

#include "base/point.h"
#include "contour/quadrature.h"
#include "evans/planner.h"

/* The host repeats one panel in PANEL_STRIDE and one plan in PLAN_STRIDE. */
enum { PANEL_STRIDE = 32, PLAN_STRIDE = 32, PLAN_NODES = 2 };
/* A moment may differ by this, and by this many times its own noise. */
static const double MOMENT_ROUNDING = 1e-6, NOISE_WEIGHT = 10;
/* Rounding may tip a choice of substep, and then two plans differ by their errors. These are below so many
 * times their accuracy. */
static const double PLAN_SLACK = 100;

static evs_status audit_contour(const Engine *engine, Evaluator *evaluator, Contour own,
                                const Contour *delivered, const PanelBatch *batch, bool *wrong,
                                Fault *fault) {
    Engine host = engine_on_host(engine);
    size_t first = own.first, count = own.count * PANEL_NODES, disputed = 0;
    SCOPED Point *nodes = NULL;
    SCOPED int *states = NULL;
    NEW(nodes, 2 * count, fault);
    NEW(states, own.count, fault);
    own.first = 0;
    PanelBatch alone = {batch->rule, &own, 1, batch->panels + first, states, own.count};
    quadrature_nodes(&alone, nodes);
    TRY(engine_values(&host, &(Span){evaluator, 0, count}, 1, nodes, NULL, nodes + count, fault));
    quadrature_reduce(&alone, nodes + count);
    /* Rounding may tip a panel over a threshold, and then the sums are over different panels. */
    for (size_t i = 0; i < own.count; i++) disputed += states[i] != batch->states[first + i];
    double allowed = MOMENT_ROUNDING + NOISE_WEIGHT * own.noise;
    for (int p = 0; p < MOMENTS && !disputed; p++)
        *wrong |= !(cabs(from_point(own.integral[p]) - from_point(delivered->integral[p])) <= allowed);
    /* In a contour that is lost in rounding, any panel may go either way. */
    *wrong |= disputed > 1 + own.count / 2 && own.scale * evaluator->model->time_scale >
                                                  MOMENT_ROUNDING / AUDIT_ROUNDING * evaluator->accuracy;
    return EVS_OK;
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
        TRY(audit_contour(engine, spans[i].evaluator, before[i], &batch->contours[i], batch, wrong, fault));
    }
    return EVS_OK;
}

bool audit_steps(const March *march, const double *output) {
    const MarchState *state = &march->state;
    if (state->status < MARCH_UNFINISHED || state->status > MARCH_STALLED || state->stretch < 0 ||
        state->stretch > march->stretch_count)
        return false;
    int read = 0;
    while (read + STEP_HEADING <= state->written) {
        double terms = output[read], stretch = output[read + 1];
        if (!(terms >= 2 && terms <= SERIES_TERMS && fmod(terms, 2) == 0 && stretch >= 0 &&
              stretch <= state->stretch))
            return false;
        read += march_step_size(march, (int)terms);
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
