/* Takes evaluators through their stages: units and ends, plans on the host or the device, and calibrations.
 */
#include "evans/prepare.h"

#include "backend/audit.h"
#include "backend/device.h"
#include "evans/calibration.h"
#include "evans/kato.h"
#include "plan/explicit_step.h"
#include "plan/planner.h"

#include <string.h>

/* Frames are orthonormalised and errors measured in these units, so the user's own must not matter. A far
 * field in closed form has its variables built in. */
static evs_status choose_units(Evaluator *evaluator, double radius, Fault *fault) {
    const Table *table = evaluator->table;
    for (int i = 0; i < table->n; i++) evaluator->scale[i] = 1;
    if (evaluator->model->has_numeric_far_field) table_balance(table, radius, evaluator->scale);
    for (int side = 0; side < SIDES; side++) {
        const double complex *wall = table->ends[side].wall;
        int size = evaluator_limit_size(evaluator, side);
        NEW(evaluator->limit[side], size, fault);
        if (!wall) {
            table_limit(table, side, evaluator->scale, evaluator->limit[side]);
            continue;
        }
        memcpy(evaluator->limit[side], wall, size * sizeof *wall);
        for (int first = 0; first < size; first += size / 2)
            evaluator_scale_frame(evaluator, side, false, evaluator->limit[side] + first);
    }
    return EVS_OK;
}

static evs_status begin(const Engine *engine, const Preparation *preparation, Fault *fault) {
    Evaluator *evaluator = preparation->evaluator;
    if (engine->exterior && evaluator->table->n > MAX_EXTERIOR_ORDER)
        return FAIL(fault, EVS_BAD_INPUT, "method exterior takes n up to %d, and this problem has %d",
                    MAX_EXTERIOR_ORDER, evaluator->table->n);
    TRY(choose_units(evaluator, preparation->radius, fault));
    planner_outline(evaluator, preparation->purpose, preparation->radius);
    return EVS_OK;
}

typedef struct {
    const Simd *simd;
    PlanBuilder *builders;
} Sides;

static void propagate_side(void *data, size_t side) {
    const Sides *sides = data;
    Outcome *outcome = &sides->builders[side].outcome;
    outcome->status = explicit_propagate(&sides->builders[side], sides->simd, &outcome->fault);
}

/* Makes the plan here, unless the device has. */
static evs_status finish(const Engine *engine, const Preparation *preparation, Fault *fault) {
    Evaluator *evaluator = preparation->evaluator;
    if (engine_backend(engine)->uses_plans && !evaluator->plan.terms) {
        TRY(planner_open(evaluator, engine->simd, fault));
        TRY(engine_parallel(engine, SIDES, propagate_side, &(Sides){engine->simd, evaluator->builders},
                            fault));
        TRY(planner_close(evaluator, fault));
    }
    bool detours = evaluator->model->has_numeric_far_field && evaluator->modes.detour > 0;
    return detours && preparation->purpose == FOR_ZEROS ? kato_measure_basis_order(engine, evaluator, fault)
                                                        : EVS_OK;
}

typedef struct {
    Engine *engine;
    Preparation *preparations;
    bool propagated; /* on the device */
    LIST(Preparation *) audited;
    atomic_bool wrong;
} PlanBatch;

static void plan_batch_free(PlanBatch *plan_batch) {
    free(plan_batch->audited.at);
}

static void open_task(void *data, size_t index) {
    const PlanBatch *plan_batch = data;
    Preparation *own = &plan_batch->preparations[index];
    /* A scan has few plans, and a core makes one sooner than a block of threads does. */
    if (!own->outcome.status && own->purpose == FOR_ZEROS)
        own->outcome.status = planner_open(own->evaluator, plan_batch->engine->simd, &own->outcome.fault);
}

static void start_again(const Preparation *preparation) {
    planner_free(preparation->evaluator);
    planner_outline(preparation->evaluator, preparation->purpose, preparation->radius);
}

static void close_task(void *data, size_t index) {
    const PlanBatch *plan_batch = data;
    Preparation *own = &plan_batch->preparations[index];
    if (own->outcome.status || !own->evaluator->builders) return;
    /* A refusal is left to the host to confirm. */
    if (!plan_batch->propagated || planner_close(own->evaluator, &own->outcome.fault) == EVS_UNRESOLVED)
        start_again(own);
    else if (!own->evaluator->plan.terms)
        own->outcome.status = EVS_NO_MEMORY;
}

static void audit_task(void *data, size_t index) {
    PlanBatch *plan_batch = data;
    Preparation *own = plan_batch->audited.at[index];
    bool wrong = false;
    own->outcome.status = audit_plan(plan_batch->engine, own->evaluator, &wrong, &own->outcome.fault);
    if (wrong) plan_batch->wrong = true;
}

/* If no plan has been checked yet and none is due, the smallest is, so that even a short job checks one. */
static evs_status choose_audits(PlanBatch *plan_batch, size_t count, Fault *fault) {
    Preparation *smallest = NULL;
    for (Preparation *own = plan_batch->preparations; own < plan_batch->preparations + count; own++) {
        const Plan *plan = &own->evaluator->plan;
        if (own->outcome.status || !plan->terms) continue;
        if (audit_is_due(plan_batch->engine, plan)) PUSH(plan_batch->audited, own, fault);
        if (!smallest || plan->coefficient_count < smallest->evaluator->plan.coefficient_count)
            smallest = own;
    }
    if (smallest && !atomic_exchange(&plan_batch->engine->any_plan_checked, true) &&
        !plan_batch->audited.count)
        PUSH(plan_batch->audited, smallest, fault);
    return EVS_OK;
}

static void finish_task(void *data, size_t index) {
    const PlanBatch *plan_batch = data;
    Preparation *own = &plan_batch->preparations[index];
    if (own->outcome.status) return;
    if (plan_batch->wrong) start_again(own);
    own->outcome.status = finish(plan_batch->engine, own, &own->outcome.fault);
    if (!own->outcome.status)
        own->outcome.status = evaluator_calibrate(plan_batch->engine, own->evaluator, &own->outcome.fault);
}

static evs_status plan_on_device(PlanBatch *plan_batch, size_t count, Fault *fault) {
    SCOPED LIST(PlanBuilder *) builders = {0};
    TRY(engine_parallel(plan_batch->engine, count, open_task, plan_batch, fault));
    for (const Preparation *own = plan_batch->preparations; own < plan_batch->preparations + count; own++)
        for (int side = 0; side < SIDES && !own->outcome.status && own->evaluator->builders; side++) {
            plan_batch->propagated = true;
            if (own->evaluator->builders[side].stretches.count)
                PUSH(builders, &own->evaluator->builders[side], fault);
            else
                TRY(builder_finish(&own->evaluator->builders[side], fault));
        }
    if (!plan_batch->propagated) return EVS_OK;
    if (builders.count)
        TRY(device_propagate(plan_batch->engine, builders.at, builders.count, &plan_batch->propagated,
                             fault));
    TRY(engine_parallel(plan_batch->engine, count, close_task, plan_batch, fault));
    TRY(choose_audits(plan_batch, count, fault));
    TRY(engine_parallel(plan_batch->engine, plan_batch->audited.count, audit_task, plan_batch, fault));
    return plan_batch->wrong ? device_reject(plan_batch->engine, fault) : EVS_OK;
}

evs_status evaluators_prepare(Engine *engine, Preparation *preparations, size_t count, Fault *fault) {
    SCOPED_BY(plan_batch_free) PlanBatch plan_batch = {.engine = engine, .preparations = preparations};
    for (Preparation *own = preparations; own < preparations + count; own++) {
        own->outcome.fault.stop = fault->stop;
        own->outcome.status = begin(engine, own, &own->outcome.fault);
    }
    if (engine_backend(engine)->is_device) TRY(plan_on_device(&plan_batch, count, fault));
    return engine_parallel(engine, count, finish_task, &plan_batch, fault);
}
