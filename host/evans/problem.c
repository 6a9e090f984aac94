#include "evans/problem.h"

#include "evans/planner.h"
#include "evans/reference.h"
#include "evans/schur.h"
#include "model/detonation.h"

/* Shares of the accuracy. D is sensitive to the profile, because the flame's position is. */
static const double PROFILE_SHARE = 2e-3, TABLE_SHARE = 0.05;

static void resolution_free(Resolution *resolution, Engine *engine) {
    for (size_t i = 0; i < resolution->evaluators.count; i++) {
        engine_release(engine, resolution->evaluators.at[i]);
        planner_free(&resolution->evaluators.at[i]->plan);
        free(resolution->evaluators.at[i]);
    }
    free(resolution->evaluators.at);
    profile_free(&resolution->profile);
    table_free(&resolution->table);
    free(resolution);
}

void problem_free(Problem *problem) {
    for (size_t i = 0; i < problem->resolutions.count; i++)
        resolution_free(problem->resolutions.at[i], problem->engine);
    free(problem->resolutions.at);
    profile_free(&problem->near);
    system_free(&problem->system);
    *problem = (Problem){0};
}

evs_status problem_start(Problem *problem, Engine *engine, const Wave *wave, const Problem *near,
                         Fault *fault) {
    *problem = (Problem){.engine = engine, .wave = *wave};
    if (!near || wave->inviscid) return EVS_OK;
    const Profile *profile = near->resolutions.count ? &near->resolutions.at[0]->profile : &near->near;
    return profile->cells ? profile_copy(&problem->near, profile, fault) : EVS_OK;
}

double level_accuracy(double tol, int level) {
    return tol * pow(LEVEL_RATIO, -level);
}

bool level_exists(double tol, int level) {
    return level <= 5 && level_accuracy(tol, level) > 1e-14;
}

static void profile_state(const void *profile, double x, double *state) {
    profile_at(profile, x, state);
}

static evs_status tabulate(const Problem *problem, Resolution *resolution, Fault *fault) {
    double accuracy = fmax(TABLE_SHARE * resolution->accuracy, 1e-15);
    if (problem->is_system)
        return system_table(&problem->system, resolution->variant, &resolution->table, fault);
    if (problem->wave.inviscid) return inviscid_table(&problem->wave, accuracy, &resolution->table, fault);
    size_t known = problem->resolutions.count;
    const Profile *near = known                 ? &problem->resolutions.at[known - 1]->profile
                          : problem->near.cells ? &problem->near
                                                : NULL;
    Profile *profile = &resolution->profile;
    /* Levels keep distinct meshes even at the floor that rounding sets. */
    double wanted = fmin(PROFILE_SHARE * resolution->accuracy, 1e-7 * (resolution->variant ? 0.3 : 1)) +
                    4e-15 * (resolution->variant ? 1 : 2);
    TRY(profile_solve(&problem->wave, wanted, near, profile, fault));
    return viscous_table(&problem->wave, (ProfileView){profile->x, profile->cells, profile_state, profile},
                         accuracy, &resolution->table, fault);
}

evs_status problem_resolution(Problem *problem, double tol, int level, Resolution **resolution,
                              Fault *fault) {
    double accuracy = level_accuracy(tol, level);
    bool variant = level % 2;
    for (size_t i = 0; i < problem->resolutions.count; i++) {
        *resolution = problem->resolutions.at[i];
        if ((*resolution)->accuracy == accuracy && (*resolution)->variant == variant) return EVS_OK;
    }
    RESERVE(problem->resolutions, problem->resolutions.count + 1, fault);
    NEW(*resolution, 1, fault);
    **resolution = (Resolution){.accuracy = accuracy, .variant = variant};
    evs_status status = tabulate(problem, *resolution, fault);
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
    double scale = fmin(1 / evaluator->table->time_scale, plan->radius), offset = 1e-7 * scale, origin = 0;
    for (int iteration = 0; iteration < 4; iteration++) {
        double step = origin_step(evaluator, engine, (Point){origin, offset}, fault->stop);
        if (fabs(step) < offset / 10 && fabs(origin) < 1e-2 * scale) {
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
    return table->time_scale > 0 ? locate_origin(evaluator, engine, fault) : EVS_OK;
}

evs_status resolution_evaluator(Resolution *resolution, const Engine *engine, Purpose purpose, int k,
                                double radius, Evaluator **evaluator, Fault *fault) {
    /* Radii come from a ladder, so that similar requests share a plan. */
    double least = resolution->table.time_scale > 0 ? 1 / resolution->table.time_scale : 1e-6;
    radius = 10.2 * exp2(ceil(4 * log2(fmax(radius, least) / 10.2)) / 4);
    for (size_t i = 0; i < resolution->evaluators.count; i++) {
        *evaluator = resolution->evaluators.at[i];
        const Plan *plan = &(*evaluator)->plan;
        bool usable = plan->terms || engine->active == BACKEND_REFERENCE;
        if (usable && plan->radius == radius && plan->k == k && plan->zeros_only == (purpose == FOR_ZEROS))
            return EVS_OK;
    }
    RESERVE(resolution->evaluators, resolution->evaluators.count + 1, fault);
    NEW(*evaluator, 1, fault);
    (*evaluator)->table = &resolution->table;
    (*evaluator)->accuracy = resolution->accuracy;
    (*evaluator)->plan = planner_outline(&resolution->table, k, radius, resolution->accuracy);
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

evs_status problem_dimension(const Problem *problem, const Table *table, double complex lambda, int *k,
                             Fault *fault) {
    *k = problem->wave.inviscid ? 1 : 3;
    if (!problem->is_system) return EVS_OK;
    int stable[SIDES];
    for (int side = 0; side < SIDES; side++) {
        double complex matrices[(MAX_DEGREE + 1) * MAX_ORDER * MAX_ORDER];
        table_matrices(table, table->limit + side * table->width, matrices);
        stable[side] = schur_split(table->n, 0, table->degree, matrices, lambda, false, NULL).dimension;
    }
    *k = stable[RIGHT];
    if (stable[LEFT] != *k || *k < 0)
        return FAIL(fault, EVS_UNRESOLVED,
                    "the far field does not split consistently near lambda = %.6g%+.6gi, which is in the "
                    "essential spectrum",
                    creal(lambda), cimag(lambda));
    if (*k == 0 || *k == table->n)
        return FAIL(fault, EVS_UNRESOLVED,
                    "near lambda = %.6g%+.6gi no solution decays at %s infinity, so the splitting is trivial "
                    "and there is no Evans function",
                    creal(lambda), cimag(lambda), *k ? "minus" : "plus");
    return EVS_OK;
}

evs_status problem_check_left(const Problem *problem, double leftmost, Fault *fault) {
    if (problem->is_system || leftmost >= 0) return EVS_OK;
    double limit = detonation_left_limit(&problem->wave);
    if (leftmost >= limit) return EVS_OK;
    return FAIL(
        fault, EVS_UNRESOLVED,
        "D cannot be continued as far left as Re lambda = %.6g: for this wave keep Re lambda above %.3g",
        leftmost, 0.99 * limit);
}

bool problem_is_real(const Problem *problem) {
    return !problem->system.is_complex;
}

bool problem_uses_kato(const Problem *problem) {
    return problem->is_system || problem->engine->kato;
}

void problem_advise(const Problem *problem, Fault *fault) {
    Fault cause = *fault;
    if (problem->is_system)
        fault_write(
            fault,
            "%s. The mesh may be too coarse for the tolerance (interpolation error %.1e of the coefficients' "
            "range), or the coefficients "
            "may not have settled at the ends (%.1e); refine or extend the table, or loosen the tolerance",
            cause.text, problem->system.roughness, problem->system.unsettled);
    else
        fault_write(fault, "%s; try a looser tolerance, or move the region", cause.text);
}
