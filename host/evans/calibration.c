/* Finds where the computed D has the zero that belongs at 0. Dividing it out leaves a function whose relative
 * accuracy holds right up to the origin. */
#include "evans/calibration.h"

#include "backend/device.h"
#include "base/point.h"
#include "evans/basis.h"

#include <string.h>

/* The zero at the origin is sought from this far above the axis, and must lie within ORIGIN_REACH of 0. Both
 * are fractions of the scale on which D changes. */
static const double ORIGIN_OFFSET = 1e-7, ORIGIN_REACH = 1e-2;
enum { ORIGIN_ITERATIONS = 4, ORIGIN_RETREATS = 5 };

enum { NEAR, TWICE_AS_FAR, INNER, OUTER };

static double origin_scale(const Evaluator *evaluator) {
    return fmin(1 / evaluator->model->time_scale, evaluator->plan.radius);
}

static void aim(Calibration *calibration, double origin, double offset) {
    calibration->nodes[NEAR] = (Point){origin, offset};
    calibration->nodes[TWICE_AS_FAR] = (Point){origin, 2 * offset};
}

Calibration calibration_begin(const Engine *engine, Evaluator *evaluator, Outcome *outcome) {
    const Plan *plan = &evaluator->plan;
    Calibration calibration = {
        evaluator, outcome, .nodes = {[INNER] = {0.3 * plan->radius, 0}, [OUTER] = {0.9 * plan->radius, 0}}};
    calibration.normalises = engine_backend(engine)->uses_plans && plan->zeros_only &&
                             basis_choose(engine, evaluator->model->has_numeric_far_field)->is_pointwise;
    calibration.done = !calibration.normalises && !evaluator->model->zero_at_origin;
    aim(&calibration, 0, ORIGIN_OFFSET * origin_scale(evaluator));
    return calibration;
}

/* Newton's correction to a real zero, from the phase of D just above the axis. Its error goes as offset^2. */
static double origin_step(const Calibration *calibration, const Point *values, int node) {
    return -calibration->nodes[node].im / tan(values[node].im);
}

/* The slope of log |D| along the outer part of the real axis. A long wave's phase is nearly all that slope's.
 */
static double growth_per_lambda_of(const Calibration *calibration, const Point *values) {
    double slope =
        (values[OUTER].re - values[INNER].re) / (calibration->nodes[OUTER].re - calibration->nodes[INNER].re);
    return isfinite(slope) ? slope : 0;
}

/* Sets the plan's origin, or else aims the next round. */
static evs_status seek_origin(Calibration *calibration, const Point *values, Fault *fault) {
    Evaluator *evaluator = calibration->evaluator;
    double origin = calibration->nodes[NEAR].re, offset = calibration->nodes[NEAR].im,
           step = origin_step(calibration, values, NEAR);
    TRY(fault_poll(fault));
    if (fabs(step) < offset / 10 && fabs(origin) < ORIGIN_REACH * origin_scale(evaluator)) {
        /* Richardson's rule removes the error in offset^2. */
        evaluator->plan.origin = origin + (4 * step - origin_step(calibration, values, TWICE_AS_FAR)) / 3;
        evaluator->plan.nearest = offset;
        return EVS_OK;
    }
    if (++calibration->round == ORIGIN_ITERATIONS + ORIGIN_RETREATS)
        return FAIL_TOO_COARSE(
            fault,
            "the computed D lacks the simple zero at the origin that translation requires; try a tighter "
            "tolerance");
    /* In a very stiff wave, rounding may blur the zero by more than the offset. */
    aim(calibration, origin + step, calibration->round >= ORIGIN_ITERATIONS ? 4 * offset : offset);
    return EVS_OK;
}

/* The plan changes only in the last round, so that a device's copy of it serves until then. */
static void take_values(Calibration *calibration, const Point *values) {
    Plan *plan = &calibration->evaluator->plan;
    bool seeks = calibration->evaluator->model->zero_at_origin;
    if (seeks) calibration->outcome->status = seek_origin(calibration, values, &calibration->outcome->fault);
    calibration->done = !seeks || plan->nearest > 0 || calibration->outcome->status;
    if (calibration->done && calibration->normalises)
        plan->growth_per_lambda = growth_per_lambda_of(calibration, values);
}

void calibration_on_host(const Engine *engine, Calibration *calibration) {
    size_t wanted = calibration->normalises ? CALIBRATION_NODES : TWICE_AS_FAR + 1;
    while (!calibration->done) {
        Point values[CALIBRATION_NODES] = {{0}};
        engine_backend(engine)->on_thread(engine, calibration->evaluator, calibration->nodes, NULL, wanted,
                                          values, calibration->outcome->fault.stop);
        take_values(calibration, values);
    }
}

evs_status calibrations_on_device(Engine *engine, Calibration *calibrations, size_t count, Fault *fault) {
    SCOPED Span *spans = NULL;
    SCOPED Point *nodes = NULL;
    NEW(spans, count, fault);
    NEW(nodes, 2 * count * CALIBRATION_NODES, fault);
    Point *values = nodes + count * CALIBRATION_NODES;
    for (;;) {
        size_t open = 0;
        for (const Calibration *calibration = calibrations; calibration < calibrations + count;
             calibration++) {
            if (calibration->done) continue;
            spans[open] = (Span){calibration->evaluator, open * CALIBRATION_NODES, CALIBRATION_NODES};
            memcpy(nodes + spans[open++].first, calibration->nodes, sizeof calibration->nodes);
        }
        bool delivered = false;
        if (open)
            TRY(device_values(engine, spans, open, &(NodeBatch){nodes, .values = values}, &delivered, fault));
        if (!delivered) return EVS_OK;
        const Span *span = spans;
        for (Calibration *calibration = calibrations; calibration < calibrations + count; calibration++) {
            if (calibration->done) continue;
            take_values(calibration, values + span++->first);
            if (calibration->done) TRY(device_amend(engine, calibration->evaluator, fault));
        }
    }
}
