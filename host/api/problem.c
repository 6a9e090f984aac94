/* One wave or system: making it, and its values. */
#include "api/handles.h"

#include "model/gas/detonation.h"
#include "model/sampled/sampled.h"

evs_status problem_deliver(evs_context *context, Model *model, evs_problem **problem) {
    SCOPED_BY(model_free) Model *owned = model;
    NEW(*problem, 1, &context->fault);
    **problem = (evs_problem){.context = context, .problem = {.engine = &context->engine, .model = owned}};
    owned = NULL;
    return EVS_OK;
}

evs_status evs_detonation_create(evs_context *context, const evs_params *params, evs_problem **problem) {
    Model *model;
    *problem = NULL;
    if (params && params->wavenumbers.key) return problem_create_ranged(context, params, problem);
    if (params && params->family.make)
        return FAIL(&context->fault, EVS_BAD_INPUT,
                    "these are the parameters of a family, and no detonation's");
    TRY(detonation_create(params ? &params->wave : &(WaveParams){0}, &model, &context->fault));
    return problem_deliver(context, model, problem);
}

static evs_status create_system(evs_context *context, SystemInput input, evs_problem **problem) {
    Model *model;
    *problem = NULL;
    TRY(sampled_create(&input, &model, &context->fault));
    return problem_deliver(context, model, problem);
}

evs_status evs_system_create(evs_context *context, int n, int degree, size_t points, const double *x,
                             const double *coefficients, int is_complex, evs_problem **problem) {
    return evs_system_create_bounded(context, n, degree, points, x, coefficients, is_complex, 0, NULL, 0,
                                     NULL, problem);
}

evs_status evs_system_create_bounded(evs_context *context, int n, int degree, size_t points, const double *x,
                                     const double *coefficients, int is_complex, int left_rows,
                                     const double *left, int right_rows, const double *right,
                                     evs_problem **problem) {
    return create_system(context,
                         (SystemInput){n, degree, points, x, coefficients, is_complex,
                                       .wall_rows = {left_rows, right_rows}, .walls = {left, right}},
                         problem);
}

evs_status evs_system_create_dynamic(evs_context *context, int n, int degree, size_t points, const double *x,
                                     const double *coefficients, int is_complex, int left_rows,
                                     const double *left, int right_rows, const double *right,
                                     evs_problem **problem) {
    SystemInput input = {n,
                         degree,
                         points,
                         x,
                         coefficients,
                         is_complex,
                         .wall_rows = {left_rows, right_rows},
                         .walls = {left, right}};
    for (int side = 0; side < SIDES; side++)
        if (input.walls[side] && input.wall_rows[side] > 0 && input.wall_rows[side] < n && n <= MAX_ORDER)
            input.wall_slopes[side] = input.walls[side] + (ptrdiff_t)2 * input.wall_rows[side] * n;
    return create_system(context, input, problem);
}

evs_status evs_system_create_periodic(evs_context *context, int n, int degree, size_t points, const double *x,
                                      const double *coefficients, int is_complex, double angle,
                                      evs_problem **problem) {
    return create_system(
        context,
        (SystemInput){n, degree, points, x, coefficients, is_complex, .periodic = true, .angle = angle},
        problem);
}

evs_status evs_problem_set_weight(evs_problem *problem, double left, double right) {
    Model *model = problem->problem.model;
    if (!model->has_numeric_far_field || !isfinite(left + right))
        return FAIL(&problem->context->fault, EVS_BAD_INPUT,
                    "a weight needs finite rates, and a problem of the user's own");
    model->weighted = true;
    model->weights[LEFT] = left;
    model->weights[RIGHT] = right;
    return EVS_OK;
}

evs_status evs_problem_set_rival(evs_problem *problem, evs_problem *coarser) {
    Model *model = problem->problem.model, *other = coarser->problem.model;
    bool alike = coarser != problem && !problem->problem.discretisations.count &&
                 model->has_numeric_far_field && model->ops == other->ops && model->k == other->k &&
                 model->is_complex == other->is_complex;
    if (alike) {
        model_free(&model->coarser);
        model->coarser = other;
        coarser->problem.model = NULL;
    }
    if (coarser != problem) evs_problem_destroy(coarser);
    return alike ? EVS_OK
                 : FAIL(&problem->context->fault, EVS_BAD_INPUT,
                        "a rival must be another system of the same kind, and be set before the problem is "
                        "used");
}

void evs_problem_destroy(evs_problem *problem) {
    if (!problem) return;
    problem_free(&problem->problem);
    free(problem->ranged);
    free(problem);
}

evs_status evs_describe(evs_problem *problem, evs_result **result) {
    evs_context *context = problem->context;
    SCOPED_BY(record_release) evs_result made = {0};
    *result = NULL;
    if (context->engine.active == BACKEND_AUTO) TRY(engine_choose(&context->engine, 0, &context->fault));
    describe_problem(&made, problem, "eval");
    if (problem->scan.up_to_factor) record_put(&made, made.root, "up_to_factor", json_true());
    return result_deliver(&made, result, &context->fault);
}

evs_status evs_eval(evs_problem *problem, size_t count, const double *lambda, double *log_d) {
    /* Bounds the working memory of a huge call. */
    enum { BATCH = 1 << 20 };
    evs_context *context = problem->context;
    ScanOptions options = {context->tol, context->up_to_factor, context->expected_radius};
    for (size_t i = 0; i < count && count > BATCH && options.allows_factor; i++)
        options.reach = fmax(options.reach, hypot(lambda[2 * i], lambda[2 * i + 1]));
    evs_status status = problem_refuse_range(problem);
    for (size_t first = 0; first < count && !status; first += BATCH)
        status = scan_values(&problem->scan, &problem->problem, options, (const Point *)lambda + first,
                             size_min(BATCH, count - first), (Point *)log_d + first, &context->fault);
    for (size_t i = 0; status && i < 2 * count; i++) log_d[i] = NAN;
    return status;
}
