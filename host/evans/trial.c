/* Finds where the computed D has the zero that belongs at 0. Dividing it out leaves a function whose relative
 * accuracy holds right up to the origin. */
#include "evans/trial.h"

#include "backend/device.h"
#include "backend/reference.h"
#include "base/point.h"

#include <string.h>

/* The zero at the origin is sought from this far above the axis, and must lie within ORIGIN_REACH of 0. Both
 * are shares of the scale on which D changes. */
static const double ORIGIN_OFFSET = 1e-7, ORIGIN_REACH = 1e-2;
enum { ORIGIN_ITERATIONS = 4, ORIGIN_RETREATS = 5 };

enum { NEAR, TWICE_AS_FAR, INNER, OUTER };

static double origin_scale(const Evaluator *evaluator) {
    return fmin(1 / evaluator->model->time_scale, evaluator->plan.radius);
}

static void aim(Trial *trial, double origin, double offset) {
    trial->nodes[NEAR] = (Point){origin, offset};
    trial->nodes[TWICE_AS_FAR] = (Point){origin, 2 * offset};
}

Trial trial_begin(const Engine *engine, Evaluator *evaluator, Outcome *outcome) {
    const Plan *plan = &evaluator->plan;
    Trial trial = {evaluator, outcome,
                   .nodes = {[INNER] = {0.3 * plan->radius, 0}, [OUTER] = {0.9 * plan->radius, 0}}};
    trial.tilts =
        engine_backend(engine)->uses_plans && plan->zeros_only && !engine_uses_kato(engine, evaluator->model);
    trial.done = !trial.tilts && !evaluator->model->zero_at_origin;
    aim(&trial, 0, ORIGIN_OFFSET * origin_scale(evaluator));
    return trial;
}

/* Newton's correction to a real zero, from the phase of D just above the axis. Its error goes as offset^2. */
static double origin_step(const Trial *trial, const Point *values, int node) {
    return -trial->nodes[node].im / tan(values[node].im);
}

/* The slope of log |D| along the outer part of the real axis. A long wave's phase is nearly all that slope's.
 */
static double tilt_of(const Trial *trial, const Point *values) {
    double slope = (values[OUTER].re - values[INNER].re) / (trial->nodes[OUTER].re - trial->nodes[INNER].re);
    return isfinite(slope) ? slope : 0;
}

/* Sets the plan's origin, or else aims the next round. */
static evs_status seek_origin(Trial *trial, const Point *values, Fault *fault) {
    Evaluator *evaluator = trial->evaluator;
    double origin = trial->nodes[NEAR].re, offset = trial->nodes[NEAR].im,
           step = origin_step(trial, values, NEAR);
    TRY(fault_poll(fault));
    if (fabs(step) < offset / 10 && fabs(origin) < ORIGIN_REACH * origin_scale(evaluator)) {
        /* Richardson's rule removes the error in offset^2. */
        evaluator->plan.origin = origin + (4 * step - origin_step(trial, values, TWICE_AS_FAR)) / 3;
        evaluator->plan.nearest = offset;
        return EVS_OK;
    }
    if (++trial->round == ORIGIN_ITERATIONS + ORIGIN_RETREATS)
        return FAIL_TOO_COARSE(
            fault,
            "the computed D lacks the simple zero at the origin that translation requires; try a tighter "
            "tolerance");
    /* In a very stiff wave, rounding may blur the zero by more than the offset. */
    aim(trial, origin + step, trial->round >= ORIGIN_ITERATIONS ? 4 * offset : offset);
    return EVS_OK;
}

/* The plan changes only in the last round, so that a device's copy of it serves until then. */
static void take_values(Trial *trial, const Point *values) {
    Plan *plan = &trial->evaluator->plan;
    bool seeks = trial->evaluator->model->zero_at_origin;
    if (seeks) trial->outcome->status = seek_origin(trial, values, &trial->outcome->fault);
    trial->done = !seeks || plan->nearest > 0 || trial->outcome->status;
    if (trial->done && trial->tilts) plan->tilt = tilt_of(trial, values);
}

void trial_on_host(const Engine *engine, Trial *trial) {
    bool by_reference = !engine_backend(engine)->uses_plans;
    while (!trial->done) {
        Point values[TRIAL_NODES] = {{0}};
        for (int first = 0, lanes = engine->simd->lanes; first < TRIAL_NODES && !by_reference; first += lanes)
            engine->simd->evaluate(&trial->evaluator->plan, trial->nodes + first, NULL,
                                   (int)size_min(lanes, TRIAL_NODES - first), values + first);
        for (int i = NEAR; i <= TWICE_AS_FAR && by_reference; i++)
            values[i] =
                to_point(reference_value(trial->evaluator, engine->exterior, from_point(trial->nodes[i]),
                                         NULL, trial->outcome->fault.stop));
        take_values(trial, values);
    }
}

evs_status trials_on_device(Engine *engine, Trial *trials, size_t count, Fault *fault) {
    SCOPED Span *spans = NULL;
    SCOPED Point *nodes = NULL;
    NEW(spans, count, fault);
    NEW(nodes, 2 * count * TRIAL_NODES, fault);
    Point *values = nodes + count * TRIAL_NODES;
    for (;;) {
        size_t open = 0;
        for (const Trial *trial = trials; trial < trials + count; trial++) {
            if (trial->done) continue;
            spans[open] = (Span){trial->evaluator, open * TRIAL_NODES, TRIAL_NODES};
            memcpy(nodes + spans[open++].first, trial->nodes, sizeof trial->nodes);
        }
        bool delivered = false;
        if (open)
            TRY(device_values(engine, spans, open, &(NodeBatch){nodes, .values = values}, &delivered, fault));
        if (!delivered) return EVS_OK;
        const Span *span = spans;
        for (Trial *trial = trials; trial < trials + count; trial++) {
            if (trial->done) continue;
            take_values(trial, values + span++->first);
            if (trial->done) TRY(device_amend(engine, trial->evaluator, fault));
        }
    }
}
