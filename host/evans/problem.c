/* Makes resolutions and evaluators when they are first needed, and keeps them. */
#include "evans/problem.h"

#include "evans/planner.h"
#include "evans/prepare.h"

/* No level is asked for more than this, a few dozen units of rounding. */
static const double FINEST_ACCURACY = 1e-14;
/* Plans' radii come from a ladder, so that similar requests share a plan. It has this many rungs in an
 * octave, and one rung just beyond the default region. */
static const double RUNGS_PER_OCTAVE = 4, LADDER_ANCHOR = 10.2;

static void evaluator_free(Evaluator *evaluator) {
    planner_free(evaluator);
    for (int side = 0; side < SIDES; side++) free(evaluator->limit[side]);
    free(evaluator);
}

static void resolution_free(Resolution *resolution, Engine *engine) {
    for (size_t i = 0; i < resolution->evaluators.count; i++) {
        engine_release(engine, resolution->evaluators.at[i]);
        evaluator_free(resolution->evaluators.at[i]);
    }
    free(resolution->evaluators.at);

    table_free(&resolution->table);
    free(resolution);
}

void problem_free(Problem *problem) {
    for (size_t i = 0; i < problem->resolutions.count; i++)
        resolution_free(problem->resolutions.at[i], problem->engine);
    free(problem->resolutions.at);
    model_free(&problem->model);
    *problem = (Problem){0};
}

evs_status problem_start_from(Problem *problem, const Problem *near, Fault *fault) {
    const ModelOps *ops = problem->model->ops;
    if (!near->model || near->model->ops != ops || !ops->start_from) return EVS_OK;
    return ops->start_from(problem->model, near->model, fault);
}

bool problem_uses_kato(const Problem *problem) {
    return engine_uses_kato(problem->engine, problem->model);
}

Fineness level_fineness(double tol, int level) {
    return (Fineness){.accuracy = tol * pow(LEVEL_RATIO, -level), .level = level};
}

bool level_exists(double tol, int level) {
    return level <= TOP_LEVEL + 1 && level_fineness(tol, level).accuracy > FINEST_ACCURACY;
}

evs_status problem_resolution(Problem *problem, Fineness fineness, Resolution **resolution, Fault *fault) {
    for (size_t i = 0; i < problem->resolutions.count; i++) {
        *resolution = problem->resolutions.at[i];
        Fineness known = (*resolution)->fineness;
        if (known.accuracy == fineness.accuracy && known.level % 2 == fineness.level % 2 &&
            known.variant == fineness.variant)
            return EVS_OK;
    }
    RESERVE(problem->resolutions, problem->resolutions.count + 1, fault);
    NEW(*resolution, 1, fault);
    **resolution = (Resolution){.model = problem->model, .fineness = fineness};
    evs_status status = model_tabulate(problem->model, fineness, &(*resolution)->table, fault);
    if (status)
        resolution_free(*resolution, problem->engine);
    else
        problem->resolutions.at[problem->resolutions.count++] = *resolution;
    return status;
}

static bool same_modes(ModeChoice a, ModeChoice b) {
    return a.k == b.k && a.continued == b.continued && a.edge == b.edge && a.detour == b.detour &&
           a.overlap == b.overlap;
}

evs_status resolution_evaluator(Resolution *resolution, const Engine *engine, Purpose purpose,
                                ModeChoice modes, double radius, Evaluator **evaluator, Fault *fault) {
    const Model *model = resolution->model;
    radius = fmax(radius, 1 / model->time_scale);
    radius = LADDER_ANCHOR * exp2(ceil(RUNGS_PER_OCTAVE * log2(radius / LADDER_ANCHOR)) / RUNGS_PER_OCTAVE);
    for (size_t i = 0; i < resolution->evaluators.count; i++) {
        *evaluator = resolution->evaluators.at[i];
        const Plan *plan = &(*evaluator)->plan;
        bool usable = plan->terms || engine->active == BACKEND_REFERENCE;
        if (usable && plan->radius == radius && same_modes((*evaluator)->modes, modes) &&
            plan->zeros_only == (purpose == FOR_ZEROS))
            return EVS_OK;
    }
    RESERVE(resolution->evaluators, resolution->evaluators.count + 1, fault);
    NEW(*evaluator, 1, fault);
    **evaluator =
        (Evaluator){model, &resolution->table, .accuracy = resolution->fineness.accuracy, .modes = modes};
    evs_status status = evaluator_prepare(*evaluator, engine, purpose, radius, fault);
    if (status) {
        evaluator_free(*evaluator);
        *evaluator = NULL;
    } else
        resolution->evaluators.at[resolution->evaluators.count++] = *evaluator;
    return status;
}
