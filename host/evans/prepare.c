/* Takes evaluators through their stages: units and ends, plans on the host or the device, and trials. */
#include "evans/prepare.h"

#include "backend/audit.h"
#include "backend/device.h"
#include "evans/kato.h"
#include "evans/trial.h"
#include "plan/explicit_step.h"
#include "plan/planner.h"

#include <string.h>

/* Frames are orthonormalised and errors measured in these units, so the user's own must not matter. A far
 * field in closed form has its variables built in. */
static evs_status choose_units(Evaluator *evaluator, double radius, Fault *fault) {
    const Table *table = evaluator->table;
    for (int i = 0; i < table->n; i++) evaluator->scale[i] = 1;
    if (evaluator->model->needs_kato) table_balance(table, radius, evaluator->scale);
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

static void march_side(void *data, size_t side) {
    const Sides *sides = data;
    Outcome *outcome = &sides->builders[side].outcome;
    outcome->status = explicit_march(&sides->builders[side], sides->simd, &outcome->fault);
}

/* Makes the plan here, unless the device has. */
static evs_status finish(const Engine *engine, const Preparation *preparation, Fault *fault) {
    Evaluator *evaluator = preparation->evaluator;
    if (engine_backend(engine)->uses_plans && !evaluator->plan.terms) {
        TRY(planner_open(evaluator, engine->simd, fault));
        TRY(engine_parallel(engine, SIDES, march_side, &(Sides){engine->simd, evaluator->builders}, fault));
        TRY(planner_close(evaluator, fault));
    }
    bool detours = evaluator->model->needs_kato && evaluator->modes.detour > 0;
    return detours && preparation->purpose == FOR_ZEROS ? kato_measure_basis_order(engine, evaluator, fault)
                                                        : EVS_OK;
}

typedef struct {
    Engine *engine;
    Preparation *preparations;
    Trial *trials; /* one for each */
    bool marched;  /* on the device */
    LIST(Preparation *) audited;
    atomic_bool wrong;
} Workshop;

static void workshop_free(Workshop *workshop) {
    free(workshop->trials);
    free(workshop->audited.at);
}

static void open_task(void *data, size_t index) {
    const Workshop *workshop = data;
    Preparation *own = &workshop->preparations[index];
    /* A scan has few plans, and a core makes one sooner than a block of threads does. */
    if (!own->outcome.status && own->purpose == FOR_ZEROS)
        own->outcome.status = planner_open(own->evaluator, workshop->engine->simd, &own->outcome.fault);
}

static void start_again(const Preparation *preparation) {
    planner_free(preparation->evaluator);
    planner_outline(preparation->evaluator, preparation->purpose, preparation->radius);
}

static void close_task(void *data, size_t index) {
    const Workshop *workshop = data;
    Preparation *own = &workshop->preparations[index];
    if (own->outcome.status || !own->evaluator->builders) return;
    /* A refusal is left to the host to confirm. */
    if (!workshop->marched || planner_close(own->evaluator, &own->outcome.fault) == EVS_UNRESOLVED)
        start_again(own);
    else if (!own->evaluator->plan.terms)
        own->outcome.status = EVS_NO_MEMORY;
}

static void audit_task(void *data, size_t index) {
    Workshop *workshop = data;
    Preparation *own = workshop->audited.at[index];
    bool wrong = false;
    own->outcome.status = audit_plan(workshop->engine, own->evaluator, &wrong, &own->outcome.fault);
    if (wrong) workshop->wrong = true;
}

/* If no plan has been checked yet and none is due, the smallest is, so that even a short job checks one. */
static evs_status choose_audits(Workshop *workshop, size_t count, Fault *fault) {
    Preparation *smallest = NULL;
    for (Preparation *own = workshop->preparations; own < workshop->preparations + count; own++) {
        const Plan *plan = &own->evaluator->plan;
        if (own->outcome.status || !plan->terms) continue;
        if (audit_is_due(workshop->engine, plan)) PUSH(workshop->audited, own, fault);
        if (!smallest || plan->coefficient_count < smallest->evaluator->plan.coefficient_count)
            smallest = own;
    }
    if (smallest && !atomic_exchange(&workshop->engine->any_plan_checked, true) && !workshop->audited.count)
        PUSH(workshop->audited, smallest, fault);
    return EVS_OK;
}

static void finish_task(void *data, size_t index) {
    const Workshop *workshop = data;
    Preparation *own = &workshop->preparations[index];
    if (own->outcome.status) return;
    if (workshop->wrong) start_again(own);
    own->outcome.status = finish(workshop->engine, own, &own->outcome.fault);
    if (own->outcome.status) return;
    workshop->trials[index] = trial_begin(workshop->engine, own->evaluator, &own->outcome);
    /* Without a device, the plan is tried while it is in the cache. */
    if (!workshop->marched) trial_on_host(workshop->engine, &workshop->trials[index]);
}

static void trial_task(void *data, size_t index) {
    const Workshop *workshop = data;
    trial_on_host(workshop->engine, &workshop->trials[index]);
}

static evs_status plan_on_device(Workshop *workshop, size_t count, Fault *fault) {
    SCOPED LIST(PlanBuilder *) builders = {0};
    TRY(engine_parallel(workshop->engine, count, open_task, workshop, fault));
    for (const Preparation *own = workshop->preparations; own < workshop->preparations + count; own++)
        for (int side = 0; side < SIDES && !own->outcome.status && own->evaluator->builders; side++)
            PUSH(builders, &own->evaluator->builders[side], fault);
    if (!builders.count) return EVS_OK;
    TRY(device_march(workshop->engine, builders.at, builders.count, &workshop->marched, fault));
    TRY(engine_parallel(workshop->engine, count, close_task, workshop, fault));
    TRY(choose_audits(workshop, count, fault));
    TRY(engine_parallel(workshop->engine, workshop->audited.count, audit_task, workshop, fault));
    return workshop->wrong ? device_reject(workshop->engine, fault) : EVS_OK;
}

evs_status evaluators_prepare(Engine *engine, Preparation *preparations, size_t count, Fault *fault) {
    SCOPED_BY(workshop_free) Workshop workshop = {.engine = engine, .preparations = preparations};
    NEW(workshop.trials, count, fault);
    for (Preparation *own = preparations; own < preparations + count; own++) {
        workshop.trials[own - preparations].done = true;
        own->outcome.fault.stop = fault->stop;
        own->outcome.status = begin(engine, own, &own->outcome.fault);
    }
    if (engine_backend(engine)->is_device) TRY(plan_on_device(&workshop, count, fault));
    TRY(engine_parallel(engine, count, finish_task, &workshop, fault));
    if (!workshop.marched) return EVS_OK;
    TRY(trials_on_device(engine, workshop.trials, count, fault));
    return engine_parallel(engine, count, trial_task, &workshop, fault);
}
