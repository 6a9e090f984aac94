/* Makes resolutions and evaluators when they are first needed, and keeps them. */
#include "evans/problem.h"

#include "backend/device.h"
#include "evans/prepare.h"
#include "plan/planner.h"

/* No level is asked for more than this, a few dozen units of rounding. */
static const double FINEST_ACCURACY = 1e-14;
/* Plans' radii come from a ladder, so that similar requests share a plan. It has this many rungs in an
 * octave, and one rung just beyond the default region. */
static const double RUNGS_PER_OCTAVE = 4, LADDER_ANCHOR = 10.2;

static void evaluator_free(Evaluator *evaluator, Engine *engine) {
    device_release(engine, evaluator);
    planner_free(evaluator);
    for (int side = 0; side < SIDES; side++) free(evaluator->limit[side]);
    free(evaluator);
}

static void resolution_free(Resolution *resolution, Engine *engine) {
    for (size_t i = 0; i < resolution->evaluators.count; i++)
        evaluator_free(resolution->evaluators.at[i], engine);
    free(resolution->evaluators.at);
    table_free(&resolution->table);
    free(resolution);
}

void problem_forget(Problem *problem) {
    for (size_t i = 0; i < problem->resolutions.count; i++)
        resolution_free(problem->resolutions.at[i], problem->engine);
    problem->resolutions.count = 0;
}

void problem_free(Problem *problem) {
    problem_forget(problem);
    free(problem->resolutions.at);
    model_free(&problem->model);
    *problem = (Problem){0};
}

evs_status problem_start_from(Problem *problem, const Problem *near, Fault *fault) {
    const ModelOps *ops = problem->model->ops;
    if (!near->model || near->model->ops != ops || !ops->start_from) return EVS_OK;
    return ops->start_from(problem->model, near->model, fault);
}

const Basis *problem_basis(const Problem *problem) {
    return basis_choose(problem->engine, problem->model->has_numeric_far_field);
}

AccuracyLevel accuracy_level(double tol, int level) {
    return (AccuracyLevel){.accuracy = tol * pow(LEVEL_RATIO, -level), .level = level};
}

bool level_exists(double tol, int level) {
    return level <= TOP_LEVEL + 1 && accuracy_level(tol, level).accuracy > FINEST_ACCURACY;
}

evs_status problem_resolution(Problem *problem, AccuracyLevel precision, Resolution **resolution,
                              Fault *fault) {
    for (size_t i = 0; i < problem->resolutions.count; i++) {
        *resolution = problem->resolutions.at[i];
        AccuracyLevel known = (*resolution)->precision;
        if (known.accuracy == precision.accuracy && known.level == precision.level &&
            known.perturbation == precision.perturbation && known.for_values == precision.for_values)
            return EVS_OK;
    }
    RESERVE(problem->resolutions, problem->resolutions.count + 1, fault);
    NEW(*resolution, 1, fault);
    **resolution = (Resolution){.model = problem->model, .precision = precision};
    evs_status status = model_tabulate(problem->model, precision, &(*resolution)->table, fault);
    if (status)
        resolution_free(*resolution, problem->engine);
    else
        problem->resolutions.at[problem->resolutions.count++] = *resolution;
    return status;
}

evs_status problem_outer_bound(Problem *problem, double tol, OuterBound *bound, Fault *fault) {
    Resolution *resolution;
    *bound = problem->bound;
    if (bound->radius > 0) return EVS_OK;
    TRY(problem_resolution(problem, accuracy_level(tol, 0), &resolution, fault));
    TRY(problem->model->ops->outer_bound(problem->model, &resolution->table, bound, fault));
    problem->bound = *bound;
    return EVS_OK;
}

static bool same_modes(ModeChoice a, ModeChoice b) {
    return a.k == b.k && a.continued == b.continued && a.edge == b.edge && a.detour == b.detour &&
           a.overlap == b.overlap;
}

static double ladder_radius(const PlanRequest *request) {
    double radius = fmax(request->radius, 1 / request->resolution->model->time_scale);
    return LADDER_ANCHOR * exp2(ceil(RUNGS_PER_OCTAVE * log2(radius / LADDER_ANCHOR)) / RUNGS_PER_OCTAVE);
}

static Evaluator *known_evaluator(const Engine *engine, const PlanRequest *request) {
    for (size_t i = 0; i < request->resolution->evaluators.count; i++) {
        Evaluator *evaluator = request->resolution->evaluators.at[i];
        const Plan *plan = &evaluator->plan;
        bool usable = plan->terms || !engine_backend(engine)->uses_plans;
        if (usable && plan->radius == ladder_radius(request) &&
            same_modes(evaluator->modes, request->modes) &&
            plan->zeros_only == (request->purpose == FOR_ZEROS))
            return evaluator;
    }
    return NULL;
}

typedef struct {
    Engine *engine;
    LIST(Preparation) list;
} Preparations;

/* Frees the evaluators that no resolution has taken. */
static void preparations_free(Preparations *all) {
    for (size_t i = 0; i < all->list.count; i++)
        if (all->list.at[i].evaluator) evaluator_free(all->list.at[i].evaluator, all->engine);
    free(all->list.at);
}

static evs_status add_preparation(const PlanRequest *request, Preparations *all, Fault *fault) {
    Resolution *resolution = request->resolution;
    RESERVE(resolution->evaluators, resolution->evaluators.count + 1, fault);
    PUSH(all->list, ((Preparation){.purpose = request->purpose, .radius = ladder_radius(request)}), fault);
    Evaluator **made = &all->list.at[all->list.count - 1].evaluator;
    NEW(*made, 1, fault);
    **made = (Evaluator){resolution->model, &resolution->table, .accuracy = resolution->precision.accuracy,
                         .modes = request->modes};
    return EVS_OK;
}

evs_status plan_requests_fill(Engine *engine, PlanRequest *requests, size_t count, Fault *fault) {
    SCOPED_BY(preparations_free) Preparations all = {.engine = engine};
    for (PlanRequest *request = requests; request < requests + count; request++) {
        request->evaluator = request->resolution ? known_evaluator(engine, request) : NULL;
        if (request->resolution && !request->evaluator) TRY(add_preparation(request, &all, fault));
    }
    TRY(evaluators_prepare(engine, all.list.at, all.list.count, fault));
    for (size_t i = 0, next = 0; i < count && next < all.list.count; i++) {
        Resolution *resolution = requests[i].resolution;
        if (!resolution || requests[i].evaluator) continue;
        Preparation *own = &all.list.at[next++];
        requests[i].outcome = own->outcome;
        if (own->outcome.status) continue;
        resolution->evaluators.at[resolution->evaluators.count++] = requests[i].evaluator = own->evaluator;
        own->evaluator = NULL;
    }
    return EVS_OK;
}

evs_status resolution_evaluator(Resolution *resolution, Engine *engine, Purpose purpose, ModeChoice modes,
                                double radius, Evaluator **evaluator, Fault *fault) {
    PlanRequest request = {resolution, purpose, modes, .radius = radius};
    TRY(plan_requests_fill(engine, &request, 1, fault));
    *evaluator = request.evaluator;
    return outcome_raise(&request.outcome, fault);
}
