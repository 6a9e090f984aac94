/* An evaluator's units, its matrices at infinity, and its zero at the origin. */
#include "evans/prepare.h"

#include "base/point.h"
#include "evans/kato.h"
#include "evans/planner.h"
#include "evans/reference.h"

/* The zero at the origin is sought from this far above the axis, and must lie within ORIGIN_REACH of 0. Both
 * are shares of the scale on which D changes. */
static const double ORIGIN_OFFSET = 1e-7, ORIGIN_REACH = 1e-2;
enum { ORIGIN_ITERATIONS = 4, ORIGIN_RETREATS = 5 };

void evaluator_scale_frame(const Evaluator *evaluator, int side, bool back, double complex *frame) {
    int n = evaluator->plan.n;
    for (int i = 0; i < n * evaluator->plan.k; i++)
        frame[i] *= (side == LEFT) != back ? evaluator->scale[i % n] : 1 / evaluator->scale[i % n];
}

void evaluator_wall_frame(const Evaluator *evaluator, int side, double complex lambda,
                          double complex *frame) {
    table_wall_frame(evaluator->table, side, evaluator->plan.k, lambda, frame);
    evaluator_scale_frame(evaluator, side, false, frame);
}

/* Newton's correction to a real zero, from the phase of D just above the axis. Its error goes as offset^2. */
static double origin_step(const Evaluator *evaluator, const Engine *engine, Point node,
                          const atomic_int *stop) {
    Point value;
    if (engine->active == BACKEND_REFERENCE)
        value = to_point(reference_value(evaluator, engine->exterior, from_point(node), NULL, stop));
    else
        engine->simd->evaluate(&evaluator->plan, &node, NULL, 1, &value);
    return -node.im / tan(value.im);
}

/* Finds where the computed D has the zero that belongs at 0. Dividing it out leaves a function whose relative
 * accuracy holds right up to the origin. */
static evs_status locate_origin(Evaluator *evaluator, const Engine *engine, Fault *fault) {
    Plan *plan = &evaluator->plan;
    double scale = fmin(1 / evaluator->model->time_scale, plan->radius), offset = ORIGIN_OFFSET * scale,
           origin = 0;
    for (int iteration = 0; iteration < ORIGIN_ITERATIONS + ORIGIN_RETREATS; iteration++) {
        /* In a very stiff wave, rounding may blur the zero by more than the offset. */
        if (iteration >= ORIGIN_ITERATIONS) offset *= 4;
        double step = origin_step(evaluator, engine, (Point){origin, offset}, fault->stop);
        if (fabs(step) < offset / 10 && fabs(origin) < ORIGIN_REACH * scale) {
            /* Richardson's rule removes the error in offset^2. */
            plan->origin =
                origin +
                (4 * step - origin_step(evaluator, engine, (Point){origin, 2 * offset}, fault->stop)) / 3;
            plan->nearest = offset;
            return fault_poll(fault);
        }
        origin += step;
    }
    TRY(fault_poll(fault));
    return FAIL(fault, EVS_UNRESOLVED,
                "the computed D lacks the simple zero at the origin that translation requires; try a tighter "
                "tolerance");
}

/* The slope of log |D| along the outer part of the real axis. A long wave's phase is nearly all that slope's.
 */
static void find_tilt(Plan *plan, const Simd *simd) {
    const Point nodes[] = {{0.3 * plan->radius, 0}, {0.9 * plan->radius, 0}};
    Point values[LENGTH(nodes)];
    simd->evaluate(plan, nodes, NULL, LENGTH(nodes), values);
    double slope = (values[1].re - values[0].re) / (nodes[1].re - nodes[0].re);
    plan->tilt = isfinite(slope) ? slope : 0;
}

/* Frames are orthonormalised and errors measured in these units, so the user's own must not matter. A far
 * field in closed form has its variables built in. */
static evs_status choose_units(Evaluator *evaluator, double radius, Fault *fault) {
    const Table *table = evaluator->table;
    for (int i = 0; i < table->n; i++) evaluator->scale[i] = 1;
    if (evaluator->model->needs_kato) table_balance(table, radius, evaluator->scale);
    for (int side = 0; side < SIDES; side++) {
        NEW(evaluator->limit[side], (size_t)(table->degree + 1) * table->n * table->n, fault);
        table_limit(table, side, evaluator->scale, evaluator->limit[side]);
    }
    return EVS_OK;
}

evs_status evaluator_prepare(Evaluator *evaluator, const Engine *engine, Purpose purpose, double radius,
                             Fault *fault) {
    if (engine->exterior && evaluator->table->n > MAX_EXTERIOR_ORDER)
        return FAIL(fault, EVS_BAD_INPUT, "method exterior takes n up to %d, and this problem has %d",
                    MAX_EXTERIOR_ORDER, evaluator->table->n);
    TRY(choose_units(evaluator, radius, fault));
    planner_outline(evaluator, purpose, radius);
    if (engine->active != BACKEND_REFERENCE) TRY(planner_fill(evaluator, engine->simd, fault));
    if (engine->active != BACKEND_REFERENCE && purpose == FOR_ZEROS &&
        !engine_uses_kato(engine, evaluator->model))
        find_tilt(&evaluator->plan, engine->simd);
    if (evaluator->model->needs_kato && evaluator->modes.detour > 0 && purpose == FOR_ZEROS)
        TRY(kato_measure_basis_order(engine, evaluator, fault));
    return evaluator->model->zero_at_origin ? locate_origin(evaluator, engine, fault) : EVS_OK;
}
