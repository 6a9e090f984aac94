/* Decides whether an inner evaluator pays, and makes it. */
#include "evans/inner.h"

#include "evans/planner.h"

/* The inner disc is smaller by so many octaves, and must still reach as far as D has its detail. */
enum { OCTAVES = 3, LEAST_STEPS = 12 };
static const double LEAST_RADIUS = 2; /* in the model's scale of lambda */

void inner_free(Evaluator *evaluator) {
    if (evaluator->inner) planner_free(evaluator->inner);
    free(evaluator->inner);
    evaluator->inner = NULL;
}

static bool pays(const Engine *engine, const Evaluator *evaluator, double radius) {
    const Plan *plan = &evaluator->plan;
    size_t steps = (size_t)plan->steps[LEFT] + plan->steps[RIGHT];
    /* Steps with few terms were ended by the growth of the fast modes, which is the same in a small disc. */
    if (plan->coefficient_count < steps * plan->n * plan->n * SERIES_TERMS / 2) return false;
    /* A GPU has nodes to spare, and a far field that is not in closed form costs more than the steps. */
    return engine->active == BACKEND_CPU && plan->zeros_only && !plan->implicit_steps &&
           plan->far.kind != FAR_GIVEN && steps >= LEAST_STEPS &&
           radius * evaluator->model->time_scale >= LEAST_RADIUS;
}

static evs_status make(const Engine *engine, Evaluator *evaluator, double radius, Fault *fault) {
    NEW(evaluator->inner, 1, fault);
    Evaluator *inner = evaluator->inner;
    *inner = *evaluator;
    inner->inner = NULL;
    inner->roughness = 0;
    inner->resident = NULL;
    inner->plan.coefficients = NULL;
    inner->plan.terms = NULL;
    inner->plan.radius = radius;
    inner->plan.doublings = evaluator->plan.doublings > OCTAVES ? evaluator->plan.doublings - OCTAVES : 0;
    evs_status status = planner_merge(inner, &evaluator->plan, engine->simd, fault);
    if (status) inner_free(evaluator);
    return status;
}

evs_status inner_choose(const Engine *engine, Evaluator *evaluator, const Point *nodes, size_t count,
                        Evaluator **chosen, Fault *fault) {
    double radius = evaluator->plan.radius / (1 << OCTAVES);
    *chosen = evaluator;
    if (!pays(engine, evaluator, radius)) return EVS_OK;
    for (const Point *node = nodes; node < nodes + count; node++)
        if (point_norm2(*node) > radius * radius) return EVS_OK;
    if (!evaluator->inner) TRY(make(engine, evaluator, radius, fault));
    *chosen = evaluator->inner;
    return EVS_OK;
}
