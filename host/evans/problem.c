/* Makes discretisations and evaluators when they are first needed, and keeps them. */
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

static void discretisation_free(Discretisation *discretisation, Engine *engine) {
    for (size_t i = 0; i < discretisation->evaluators.count; i++)
        evaluator_free(discretisation->evaluators.at[i], engine);
    free(discretisation->evaluators.at);
    table_free(&discretisation->table);
    free(discretisation);
}

void problem_forget(Problem *problem) {
    for (size_t i = 0; i < problem->discretisations.count; i++)
        discretisation_free(problem->discretisations.at[i], problem->engine);
    problem->discretisations.count = 0;
}

void problem_free(Problem *problem) {
    problem_forget(problem);
    free(problem->discretisations.at);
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

evs_status problem_discretisation(Problem *problem, AccuracyLevel precision, Discretisation **discretisation,
                                  Fault *fault) {
    for (size_t i = 0; i < problem->discretisations.count; i++) {
        *discretisation = problem->discretisations.at[i];
        AccuracyLevel known = (*discretisation)->precision;
        if (known.accuracy == precision.accuracy && known.level == precision.level &&
            known.perturbation == precision.perturbation && known.for_values == precision.for_values)
            return EVS_OK;
    }
    RESERVE(problem->discretisations, problem->discretisations.count + 1, fault);
    NEW(*discretisation, 1, fault);
    **discretisation = (Discretisation){.model = problem->model, .precision = precision};
    evs_status status = model_tabulate(problem->model, precision, &(*discretisation)->table, fault);
    if (status)
        discretisation_free(*discretisation, problem->engine);
    else
        problem->discretisations.at[problem->discretisations.count++] = *discretisation;
    return status;
}

evs_status problem_outer_bound(Problem *problem, double tol, OuterBound *bound, Fault *fault) {
    Discretisation *discretisation;
    *bound = problem->bound;
    if (bound->radius > 0) return EVS_OK;
    TRY(problem_discretisation(problem, accuracy_level(tol, 0), &discretisation, fault));
    TRY(problem->model->ops->outer_bound(problem->model, &discretisation->table, bound, fault));
    problem->bound = *bound;
    return EVS_OK;
}

static bool same_modes(ModeChoice a, ModeChoice b) {
    return a.k == b.k && a.continued == b.continued && a.edge == b.edge && a.detour == b.detour &&
           a.overlap == b.overlap;
}

static double ladder_radius(const PlanRequest *request) {
    double radius = fmax(request->radius, 1 / request->discretisation->model->time_scale);
    return LADDER_ANCHOR * exp2(ceil(RUNGS_PER_OCTAVE * log2(radius / LADDER_ANCHOR)) / RUNGS_PER_OCTAVE);
}

static Evaluator *known_evaluator(const Engine *engine, const PlanRequest *request) {
    for (size_t i = 0; i < request->discretisation->evaluators.count; i++) {
        Evaluator *evaluator = request->discretisation->evaluators.at[i];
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

/* Frees the evaluators that no discretisation has taken. */
static void preparations_free(Preparations *all) {
    for (size_t i = 0; i < all->list.count; i++)
        if (all->list.at[i].evaluator) evaluator_free(all->list.at[i].evaluator, all->engine);
    free(all->list.at);
}

static evs_status add_preparation(const PlanRequest *request, Preparations *all, Fault *fault) {
    Discretisation *discretisation = request->discretisation;
    RESERVE(discretisation->evaluators, discretisation->evaluators.count + 1, fault);
    PUSH(all->list, ((Preparation){.purpose = request->purpose, .radius = ladder_radius(request)}), fault);
    Evaluator **made = &all->list.at[all->list.count - 1].evaluator;
    NEW(*made, 1, fault);
    **made = (Evaluator){discretisation->model, &discretisation->table,
                         .accuracy = discretisation->precision.accuracy, .modes = request->modes};
    return EVS_OK;
}

evs_status plan_requests_fill(Engine *engine, PlanRequest *requests, size_t count, Fault *fault) {
    SCOPED_BY(preparations_free) Preparations all = {.engine = engine};
    for (PlanRequest *request = requests; request < requests + count; request++) {
        request->evaluator = request->discretisation ? known_evaluator(engine, request) : NULL;
        if (request->discretisation && !request->evaluator) TRY(add_preparation(request, &all, fault));
    }
    TRY(evaluators_prepare(engine, all.list.at, all.list.count, fault));
    for (size_t i = 0, next = 0; i < count && next < all.list.count; i++) {
        Discretisation *discretisation = requests[i].discretisation;
        if (!discretisation || requests[i].evaluator) continue;
        Preparation *own = &all.list.at[next++];
        requests[i].outcome = own->outcome;
        if (own->outcome.status) continue;
        discretisation->evaluators.at[discretisation->evaluators.count++] = requests[i].evaluator =
            own->evaluator;
        own->evaluator = NULL;
    }
    return EVS_OK;
}

evs_status discretisation_evaluator(Discretisation *discretisation, Engine *engine, Purpose purpose,
                                    ModeChoice modes, double radius, Evaluator **evaluator, Fault *fault) {
    PlanRequest request = {discretisation, purpose, modes, .radius = radius};
    TRY(plan_requests_fill(engine, &request, 1, fault));
    *evaluator = request.evaluator;
    return outcome_raise(&request.outcome, fault);
}
