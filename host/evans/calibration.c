/* Finds where the computed D has the zero that belongs at 0. Dividing it out leaves a function whose relative
 * accuracy holds right up to the origin. */
#include "evans/calibration.h"

#include "base/point.h"
#include "evans/basis.h"

/* The zero at the origin is sought from this far above the axis, and must lie within ORIGIN_REACH of 0. Both
 * are fractions of the scale on which D changes. */
static const double ORIGIN_OFFSET = 1e-7, ORIGIN_REACH = 1e-2;
enum { ORIGIN_ITERATIONS = 4, ORIGIN_RETREATS = 5 };

/* Two nodes lie just above the axis near 0, and two on the outer part of the real axis. In SIMD lanes they
 * cost what one does. */
enum { NEAR, TWICE_AS_FAR, INNER, OUTER, NODES };

/* Newton's correction to a real zero, from the phase of D just above the axis. Its error goes as offset^2. */
static double origin_step(Point node, Point value) {
    return -node.im / tan(value.im);
}

evs_status evaluator_calibrate(const Engine *engine, Evaluator *evaluator, Fault *fault) {
    const Model *model = evaluator->model;
    Plan *plan = &evaluator->plan;
    bool normalises = engine_backend(engine)->uses_plans && plan->zeros_only &&
                      basis_choose(engine, model->has_numeric_far_field)->is_pointwise;
    if (!normalises && !model->zero_at_origin) return EVS_OK;
    double scale = fmin(1 / model->time_scale, plan->radius), origin = 0, offset = ORIGIN_OFFSET * scale;
    Point nodes[NODES] = {[INNER] = {0.3 * plan->radius, 0}, [OUTER] = {0.9 * plan->radius, 0}},
          values[NODES] = {{0}};
    for (int round = 1;; round++) {
        nodes[NEAR] = (Point){origin, offset};
        nodes[TWICE_AS_FAR] = (Point){origin, 2 * offset};
        engine_backend(engine)->on_thread(engine, evaluator, nodes, NULL, normalises ? NODES : INNER, values,
                                          fault->stop);
        TRY(fault_poll(fault));
        if (!model->zero_at_origin) break;
        double step = origin_step(nodes[NEAR], values[NEAR]);
        if (fabs(step) < offset / 10 && fabs(origin) < ORIGIN_REACH * scale) {
            /* Richardson's rule removes the error in offset^2. */
            plan->origin = origin + (4 * step - origin_step(nodes[TWICE_AS_FAR], values[TWICE_AS_FAR])) / 3;
            plan->nearest = offset;
            break;
        }
        if (round == ORIGIN_ITERATIONS + ORIGIN_RETREATS)
            return FAIL_TOO_COARSE(
                fault,
                "the computed D lacks the simple zero at the origin that translation requires; try a tighter "
                "tolerance");
        origin += step;
        /* In a very stiff wave, rounding may blur the zero by more than the offset. */
        if (round >= ORIGIN_ITERATIONS) offset *= 4;
    }
    /* A long wave's phase is nearly all due to the slope of log |D| along the outer part of the real axis. */
    double slope = (values[OUTER].re - values[INNER].re) / (nodes[OUTER].re - nodes[INNER].re);
    if (normalises && isfinite(slope)) plan->growth_per_lambda = slope;
    return EVS_OK;
}
