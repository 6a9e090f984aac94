/* Makes resolutions and evaluators when they are first needed, and keeps them. */
#include "evans/problem.h"

#include "base/point.h"
#include "evans/planner.h"
#include "evans/reference.h"

/* No level is asked for more than this, a few dozen units of rounding. */
static const double FINEST_ACCURACY = 1e-14;
/* Plans' radii come from a ladder, so that similar requests share a plan. It has this many rungs in an
 * octave, and one rung just beyond the default region. */
static const double RUNGS_PER_OCTAVE = 4, LADDER_ANCHOR = 10.2;
/* The zero at the origin is sought from this far above the axis, and must lie within ORIGIN_REACH of 0. Both
 * are shares of the scale on which D changes. */
static const double ORIGIN_OFFSET = 1e-7, ORIGIN_REACH = 1e-2;
enum { ORIGIN_ITERATIONS = 4 };

static void resolution_free(Resolution *resolution, Engine *engine) {
    for (size_t i = 0; i < resolution->evaluators.count; i++) {
        engine_release(engine, resolution->evaluators.at[i]);
        planner_free(&resolution->evaluators.at[i]->plan);
        free(resolution->evaluators.at[i]);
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
    return problem->model->needs_kato || problem->engine->kato;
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
        if (known.accuracy == fineness.accuracy && known.level % 2 == fineness.level % 2) return EVS_OK;
    }
    RESERVE(problem->resolutions, problem->resolutions.count + 1, fault);
    NEW(*resolution, 1, fault);
    **resolution = (Resolution){.model = problem->model, .fineness = fineness};
    evs_status status = problem->model->ops->tabulate(problem->model, fineness, &(*resolution)->table, fault);
    if (status)
        resolution_free(*resolution, problem->engine);
    else
        problem->resolutions.at[problem->resolutions.count++] = *resolution;
    return status;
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
    for (int iteration = 0; iteration < ORIGIN_ITERATIONS; iteration++) {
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

static evs_status prepare(Evaluator *evaluator, const Engine *engine, Fault *fault) {
    const Table *table = evaluator->table;
    for (int side = 0; side < SIDES; side++)
        table_matrices(table, table->limit + side * table->width, evaluator->limit[side]);
    if (engine->active != BACKEND_REFERENCE)
        TRY(planner_fill(&evaluator->plan, table, evaluator->accuracy, engine->simd, fault));
    return evaluator->model->zero_at_origin ? locate_origin(evaluator, engine, fault) : EVS_OK;
}

evs_status resolution_evaluator(Resolution *resolution, const Engine *engine, Purpose purpose,
                                ModeChoice modes, double radius, Evaluator **evaluator, Fault *fault) {
    const Model *model = resolution->model;
    if (model->time_scale > 0) radius = fmax(radius, 1 / model->time_scale);
    radius = LADDER_ANCHOR *
             exp2(ceil(RUNGS_PER_OCTAVE * log2(fmax(radius, 1e-100) / LADDER_ANCHOR)) / RUNGS_PER_OCTAVE);
    for (size_t i = 0; i < resolution->evaluators.count; i++) {
        *evaluator = resolution->evaluators.at[i];
        const Plan *plan = &(*evaluator)->plan;
        bool usable = plan->terms || engine->active == BACKEND_REFERENCE;
        if (usable && plan->radius == radius && plan->k == modes.k &&
            plan->zeros_only == (purpose == FOR_ZEROS))
            return EVS_OK;
    }
    RESERVE(resolution->evaluators, resolution->evaluators.count + 1, fault);
    NEW(*evaluator, 1, fault);
    (*evaluator)->table = &resolution->table;
    (*evaluator)->model = model;
    (*evaluator)->accuracy = resolution->fineness.accuracy;
    (*evaluator)->plan = planner_outline(&resolution->table, modes.k, radius, resolution->fineness.accuracy);
    (*evaluator)->plan.zeros_only = purpose == FOR_ZEROS;
    evs_status status = prepare(*evaluator, engine, fault);
    if (status) {
        planner_free(&(*evaluator)->plan);
        free(*evaluator);
        *evaluator = NULL;
    } else
        resolution->evaluators.at[resolution->evaluators.count++] = *evaluator;
    return status;
}
