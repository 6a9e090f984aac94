/* An evaluator's units, its matrices at infinity, and its zero at the origin. */
#include "evans/prepare.h"

#include "base/point.h"
#include "evans/audit.h"
#include "evans/device.h"
#include "evans/explicit_step.h"
#include "evans/kato.h"
#include "evans/planner.h"
#include "evans/reference.h"

#include <string.h>

/* The zero at the origin is sought from this far above the axis, and must lie within ORIGIN_REACH of 0. Both
 * are shares of the scale on which D changes. */
static const double ORIGIN_OFFSET = 1e-7, ORIGIN_REACH = 1e-2;
enum { ORIGIN_ITERATIONS = 4, ORIGIN_RETREATS = 5 };

void evaluator_scale_frame(const Evaluator *evaluator, int side, bool back, double complex *frame) {
    int n = evaluator->table->n;
    for (int i = 0; i < n * evaluator->modes.k; i++)
        frame[i] *= (side == LEFT) != back ? evaluator->scale[i % n] : 1 / evaluator->scale[i % n];
}

void evaluator_wall_frame(const Evaluator *evaluator, int side, double complex lambda,
                          double complex *frame) {
    const double complex *wall = evaluator->limit[side];
    int size = evaluator->plan.n * evaluator->plan.k;
    for (int i = 0; i < size; i++) frame[i] = wall[i] + lambda * wall[size + i];
}

/* The nodes at which a new evaluator is tried: two just above the axis near 0, and two on the outer part of
 * the real axis. In SIMD lanes they cost what one does. */
enum { NEAR, TWICE_AS_FAR, INNER, OUTER, TRIAL_NODES };

typedef struct {
    Point nodes[TRIAL_NODES], values[TRIAL_NODES];
} Trial;

static Trial try_evaluator(const Evaluator *evaluator, const Engine *engine, Point near,
                           const atomic_int *stop) {
    const Plan *plan = &evaluator->plan;
    Trial trial = {.nodes = {near, {near.re, 2 * near.im}, {0.3 * plan->radius, 0}, {0.9 * plan->radius, 0}}};
    for (int first = 0, lanes = engine->simd->lanes;
         first < TRIAL_NODES && engine->active != BACKEND_REFERENCE; first += lanes)
        engine->simd->evaluate(plan, trial.nodes + first, NULL, (int)size_min(lanes, TRIAL_NODES - first),
                               trial.values + first);
    for (int i = NEAR; i <= TWICE_AS_FAR && engine->active == BACKEND_REFERENCE; i++)
        trial.values[i] =
            to_point(reference_value(evaluator, engine->exterior, from_point(trial.nodes[i]), NULL, stop));
    return trial;
}

/* Newton's correction to a real zero, from the phase of D just above the axis. Its error goes as offset^2. */
static double origin_step(const Trial *trial, int node) {
    return -trial->nodes[node].im / tan(trial->values[node].im);
}

/* The slope of log |D| along the outer part of the real axis. A long wave's phase is nearly all that slope's.
 */
static double tilt_of(const Trial *trial) {
    double slope = (trial->values[OUTER].re - trial->values[INNER].re) /
                   (trial->nodes[OUTER].re - trial->nodes[INNER].re);
    return isfinite(slope) ? slope : 0;
}

static double origin_scale(const Evaluator *evaluator) {
    return fmin(1 / evaluator->model->time_scale, evaluator->plan.radius);
}

/* Finds where the computed D has the zero that belongs at 0, starting from a trial there. Dividing it out
 * leaves a function whose relative accuracy holds right up to the origin. */
static evs_status locate_origin(Evaluator *evaluator, const Engine *engine, Trial trial, Fault *fault) {
    for (int iteration = 1;; iteration++) {
        double origin = trial.nodes[NEAR].re, offset = trial.nodes[NEAR].im, step = origin_step(&trial, NEAR);
        TRY(fault_poll(fault));
        if (fabs(step) < offset / 10 && fabs(origin) < ORIGIN_REACH * origin_scale(evaluator)) {
            /* Richardson's rule removes the error in offset^2. */
            evaluator->plan.origin = origin + (4 * step - origin_step(&trial, TWICE_AS_FAR)) / 3;
            evaluator->plan.nearest = offset;
            return EVS_OK;
        }
        if (iteration == ORIGIN_ITERATIONS + ORIGIN_RETREATS)
            return FAIL(
                fault, EVS_UNRESOLVED,
                "the computed D lacks the simple zero at the origin that translation requires; try a tighter "
                "tolerance");
        /* In a very stiff wave, rounding may blur the zero by more than the offset. */
        if (iteration >= ORIGIN_ITERATIONS) offset *= 4;
        trial = try_evaluator(evaluator, engine, (Point){origin + step, offset}, fault->stop);
    }
}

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
    Draft *drafts;
} Sides;

static void march_side(void *data, size_t side) {
    const Sides *sides = data;
    Outcome *outcome = &sides->drafts[side].outcome;
    outcome->status = explicit_march(&sides->drafts[side], sides->simd, &outcome->fault);
}

/* Makes the plan here, unless the device has, and does all that follows it. */
static evs_status finish(const Engine *engine, const Preparation *preparation, Fault *fault) {
    Evaluator *evaluator = preparation->evaluator;
    bool planned = engine->active != BACKEND_REFERENCE, for_zeros = preparation->purpose == FOR_ZEROS;
    if (planned && !evaluator->plan.terms) {
        TRY(planner_open(evaluator, engine->simd, fault));
        TRY(engine_parallel(engine, SIDES, march_side, &(Sides){engine->simd, evaluator->drafts}, fault));
        TRY(planner_close(evaluator, fault));
    }

    if (evaluator->model->needs_kato && evaluator->modes.detour > 0 && for_zeros)
        TRY(kato_measure_basis_order(engine, evaluator, fault));
    bool tilted = planned && for_zeros && !engine_uses_kato(engine, evaluator->model);
    if (!tilted && !evaluator->model->zero_at_origin) return EVS_OK;
    Trial trial =
        try_evaluator(evaluator, engine, (Point){0, ORIGIN_OFFSET * origin_scale(evaluator)}, fault->stop);
    if (tilted) evaluator->plan.tilt = tilt_of(&trial);
    return evaluator->model->zero_at_origin ? locate_origin(evaluator, engine, trial, fault) : EVS_OK;
}

typedef struct {
    Engine *engine;
    Preparation *preparations;
    bool marched; /* on the device */
    LIST(Preparation *) audited;
    atomic_bool wrong;
} Workshop;

static void workshop_free(Workshop *workshop) {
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
    if (own->outcome.status || !own->evaluator->drafts) return;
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
}

static evs_status plan_on_device(Workshop *workshop, size_t count, Fault *fault) {
    SCOPED LIST(Draft *) drafts = {0};
    TRY(engine_parallel(workshop->engine, count, open_task, workshop, fault));
    for (const Preparation *own = workshop->preparations; own < workshop->preparations + count; own++)
        for (int side = 0; side < SIDES && !own->outcome.status && own->evaluator->drafts; side++)
            PUSH(drafts, &own->evaluator->drafts[side], fault);
    if (!drafts.count) return EVS_OK;
    TRY(device_march(workshop->engine, drafts.at, drafts.count, &workshop->marched, fault));
    TRY(engine_parallel(workshop->engine, count, close_task, workshop, fault));
    TRY(choose_audits(workshop, count, fault));
    TRY(engine_parallel(workshop->engine, workshop->audited.count, audit_task, workshop, fault));
    return workshop->wrong ? device_reject(workshop->engine, fault) : EVS_OK;
}

evs_status evaluators_prepare(Engine *engine, Preparation *preparations, size_t count, Fault *fault) {
    SCOPED_BY(workshop_free) Workshop workshop = {.engine = engine, .preparations = preparations};
    for (Preparation *own = preparations; own < preparations + count; own++) {
        own->outcome.fault.stop = fault->stop;
        own->outcome.status = begin(engine, own, &own->outcome.fault);
    }
    if (engine->active == BACKEND_CUDA) TRY(plan_on_device(&workshop, count, fault));
    return engine_parallel(engine, count, finish_task, &workshop, fault);
}
