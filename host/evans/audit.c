/* A check of a device that looks at the very numbers that it delivers. */
#include "evans/audit.h"

#include "base/point.h"
#include "contour/quadrature.h"
#include "evans/planner.h"

#include <string.h>

/* The host repeats one node in VALUE_STRIDE, one panel in PANEL_STRIDE and one plan in PLAN_STRIDE.
 * The checked node moves by the odd SHIFT from one stride to the next, and so visits every thread of a warp.
 */
enum { VALUE_STRIDE = 1024, PANEL_STRIDE = 32, PLAN_STRIDE = 32, SHIFT = 37, GROUP = 64, PLAN_NODES = 2 };
/* Rounding differs between processors. In log D it is below this, or below the plan's accuracy, and next to a
 * zero below what a move of lambda by that much does. */
static const double ROUNDING = 1e-8;
/* A moment may differ by this, and by this many times its own noise. */
static const double MOMENT_ROUNDING = 1e-6, NOISE_WEIGHT = 10;
/* Rounding may tip a choice of substep, and then two plans differ by their errors. These are below so many
 * times their accuracy. */
static const double PLAN_SLACK = 100;

static double distance(Point a, Point b) {
    return cabs(principal(from_point(a) - from_point(b)));
}

/* `beside` is the host's value a little way from the node. */
static bool agrees(Point delivered, Point expected, Point beside, double rounding) {
    if (!isfinite(expected.re) || !isfinite(beside.re)) return !isfinite(delivered.re) || !isnan(expected.re);
    double sensitivity = distance(beside, expected);
    return distance(delivered, expected) <= rounding + sensitivity || sensitivity > 1;
}

typedef struct {
    const Point *nodes, *frames, *values;
} Delivered;

/* Up to GROUP nodes of one span. */
static evs_status audit_group(Engine *host, Evaluator *evaluator, Delivered delivered, const size_t *chosen,
                              size_t count, bool *wrong, Fault *fault) {
    size_t per_node = (size_t)SIDES * evaluator->plan.n * evaluator->plan.k;
    double rounding = fmax(ROUNDING, evaluator->accuracy);
    Point nodes[GROUP], expected[GROUP], beside[GROUP];
    SCOPED Point *frames = NULL;
    if (delivered.frames) NEW(frames, count * per_node, fault);
    for (size_t i = 0; i < count; i++) {
        nodes[i] = delivered.nodes[chosen[i]];
        if (frames)
            memcpy(frames + i * per_node, delivered.frames + chosen[i] * per_node, per_node * sizeof *frames);
    }
    const Span span = {evaluator, 0, count};
    TRY(engine_values(host, &span, 1, nodes, frames, expected, fault));
    bool alike = true;
    for (size_t i = 0; i < count; i++)
        alike &= distance(delivered.values[chosen[i]], expected[i]) <= rounding;
    if (alike) return EVS_OK;
    for (size_t i = 0; i < count; i++) nodes[i].re += rounding / evaluator->model->time_scale;
    TRY(engine_values(host, &span, 1, nodes, frames, beside, fault));
    for (size_t i = 0; i < count; i++)
        *wrong |= !agrees(delivered.values[chosen[i]], expected[i], beside[i], rounding);
    return EVS_OK;
}

evs_status audit_values(const Engine *engine, const Span *spans, size_t span_count, const Point *nodes,
                        const Point *frames, const Point *values, size_t run, bool *wrong, Fault *fault) {
    Engine host = engine_on_host(engine);
    size_t stride = size_min(VALUE_STRIDE, run / 2 + 1), shift = 0;
    *wrong = false;
    for (const Span *span = spans; span < spans + span_count; span++) {
        size_t chosen[GROUP], count = 0, last = span->first + span->count - 1;
        /* The last of each span is checked too, since the last chunk may be short. */
        for (size_t done = 0; span->count && done < span->count + stride; done += stride) {
            shift += SHIFT;
            chosen[count++] = size_min(span->first + done + shift % stride, last);
            if (count < GROUP && done < span->count) continue;
            TRY(audit_group(&host, span->evaluator, (Delivered){nodes, frames, values}, chosen, count, wrong,
                            fault));
            count = 0;
        }
    }
    return EVS_OK;
}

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
    *wrong |= disputed > 1 + own.count / 2 &&
              own.scale * evaluator->model->time_scale > MOMENT_ROUNDING / ROUNDING * evaluator->accuracy;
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
                    fmax(ROUNDING, PLAN_SLACK * evaluator->accuracy) * fmax(1, expected[i]));
    return EVS_OK;
}
