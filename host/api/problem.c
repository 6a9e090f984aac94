/* One wave or system: its values and its zeros. */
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
    TRY(detonation_create(params ? &params->wave : &(WaveParams){0}, &model, &context->fault));
    return problem_deliver(context, model, problem);
}

evs_status evs_system_create(evs_context *context, int n, int degree, size_t points, const double *x,
                             const double *coefficients, int is_complex, evs_problem **problem) {
    Model *model;
    *problem = NULL;
    TRY(sampled_create(&(SystemInput){n, degree, points, x, coefficients, is_complex}, &model,
                       &context->fault));
    return problem_deliver(context, model, problem);
}

void evs_problem_destroy(evs_problem *problem) {
    if (problem) problem_free(&problem->problem);
    free(problem);
}

evs_status evs_describe(evs_problem *problem, evs_result **result) {
    evs_context *context = problem->context;
    SCOPED_BY(record_release) evs_result made = {0};
    *result = NULL;
    if (context->engine.active == BACKEND_AUTO) TRY(engine_choose(&context->engine, 0, &context->fault));
    describe_problem(&made, problem, "eval");
    return result_deliver(&made, result, &context->fault);
}

evs_status evs_eval(evs_problem *problem, size_t count, const double *lambda, double *log_d) {
    /* Bounds the working memory of a huge call. */
    enum { BATCH = 1 << 20 };
    evs_context *context = problem->context;
    evs_status status = EVS_OK;
    for (size_t first = 0; first < count && !status; first += BATCH)
        status = scan_values(&problem->scan, &problem->problem, context->tol, (const Point *)lambda + first,
                             size_min(BATCH, count - first), (Point *)log_d + first, &context->fault);
    for (size_t i = 0; status && i < 2 * count; i++) log_d[i] = NAN;
    return status;
}

static void list_zeros(evs_result *result, const Zeros *zeros, int count) {
    record_put(result, result->root, "count", json_integer(count));
    json_t *list = record_put(result, result->root, "roots", json_array());
    for (const Zero *zero = zeros->at; zero < zeros->at + zeros->count; zero++)
        record_append(result, list,
                      json_pack("{s:o, s:o, s:i, s:o}", "re", record_real(creal(zero->z)), "im",
                                record_real(cimag(zero->z)), "multiplicity", zero->multiplicity, "error",
                                record_real(zero->error)));
}

/* The search sees D / lambda, so the zero that translation puts at the origin is added here. */
static evs_status add_origin(const evs_problem *problem, Spectrum *spectrum, bool *on_edge, Fault *fault) {
    double depth = region_depth(&spectrum->region, 0);
    bool has_zero = problem->problem.model->zero_at_origin;
    *on_edge = has_zero && depth == 0;
    if (!has_zero || depth <= 0) return EVS_OK;
    PUSH(spectrum->zeros, ((Zero){.multiplicity = 1}), fault);
    spectrum->count++;
    return zeros_complete(&spectrum->zeros, fault);
}

static void warn_of_large_errors(evs_result *result, const Zeros *zeros, double tol) {
    for (const Zero *zero = zeros->at; zero < zeros->at + zeros->count; zero++)
        if (zero->error > tol && zero->multiplicity > 1)
            record_warn(result,
                        "%d zeros lie within %.1e of %.9g%+.9gi and cannot be told apart: they may be one "
                        "multiple zero, which rounding or the table has split",
                        zero->multiplicity, zero->error, creal(zero->z), cimag(zero->z));
        else if (zero->error > tol)
            record_warn(result,
                        "the zero near %.9g%+.9gi has an error of %.1e, which meets the tolerance only "
                        "relative to this problem's scale of lambda",
                        creal(zero->z), cimag(zero->z), zero->error);
}

static evs_status search_problem(evs_problem *problem, const evs_region *region, Want want,
                                 evs_result **result) {
    evs_context *context = problem->context;
    Fault *fault = &context->fault;
    *result = NULL;
    TRY(engine_choose(&context->engine, NODES_PER_SEARCH, fault));
    SCOPED_BY(spectrum_free)
    Spectrum spectrum = {
        .problem = &problem->problem, .region = region_or_default(region), .tol = context->tol, .want = want};
    TRY(spectrum_find(&spectrum, fault));
    bool origin_on_edge;
    TRY(add_origin(problem, &spectrum, &origin_on_edge, fault));
    int unstable = 0, marginal = 0;
    for (Zero *zero = spectrum.zeros.at; zero < spectrum.zeros.at + spectrum.zeros.count; zero++) {
        unstable += creal(zero->z) > zero->error ? zero->multiplicity : 0;
        marginal += zero->error > 0 && fabs(creal(zero->z)) <= zero->error;
    }
    SCOPED_BY(record_release) evs_result made = {0};
    describe_problem(&made, problem, want == WANT_COUNT ? "count" : "roots");
    if (want != WANT_COUNT) warn_of_large_errors(&made, &spectrum.zeros, context->tol);
    describe_region(&made, &spectrum.region);
    if (origin_on_edge)
        record_warn(&made,
                    "the zero at the origin, which every wave has, lies on the contour and is not counted");
    if (problem->problem.model->zero_at_origin)
        record_put(&made, made.root, "origin_drift", record_real(spectrum.drift));
    record_put(&made, made.root, "verdict",
               json_string(unstable   ? "unstable"
                           : marginal ? "marginal"
                                      : "stable"));
    record_put(&made, made.root, "unstable", json_integer(unstable));
    list_zeros(&made, &spectrum.zeros, spectrum.count);
    return result_deliver(&made, result, fault);
}

evs_status evs_roots(evs_problem *problem, const evs_region *region, evs_result **result) {
    return search_problem(problem, region, WANT_ZEROS, result);
}

evs_status evs_count(evs_problem *problem, const evs_region *region, evs_result **result) {
    return search_problem(problem, region, WANT_COUNT, result);
}

typedef struct {
    evs_log_function function;
    void *user;
} Callback;

static evs_status measure_callback(void *data, PanelBatch *batch, Fault *fault) {
    const Callback *callback = data;
    size_t count = batch->panel_count * PANEL_NODES;
    SCOPED Point *nodes = NULL;
    NEW(nodes, 2 * count, fault);
    quadrature_nodes(batch, nodes);
    int code = callback->function(callback->user, count, (const double *)nodes, (double *)(nodes + count));
    if (code) return FAIL(fault, EVS_CALLBACK_FAILURE, "the function returned %d", code);
    quadrature_reduce(batch, nodes + count);
    return EVS_OK;
}

evs_status evs_find_zeros(evs_context *context, evs_log_function function, void *user,
                          const evs_region *region, evs_result **result) {
    Fault *fault = &context->fault;
    *result = NULL;
    Search search = {.region = region_or_default(region), .resolution = 1e-9, .noise = 1e-12};
    search.target = fmin(0.1 * context->tol, 1e-7 * region_contour(&search.region, false).scale);
    evs_status status =
        zeros_find(&search, 1, (Sampler){measure_callback, &(Callback){function, user}}, fault);
    SCOPED Zeros zeros = search.zeros;
    TRY(status);
    TRY(outcome_raise(&search.outcome, fault));
    TRY(zeros_complete(&zeros, fault));
    SCOPED_BY(record_release) evs_result made = {0};
    describe_run(&made, context, "find_zeros");
    describe_region(&made, &search.region);
    if (!region)
        record_warn(&made, "no region was given, so only the right half annulus %g < |z| < %g was searched",
                    search.region.a0, search.region.a1);
    list_zeros(&made, &zeros, search.count);
    for (const Zero *zero = zeros.at; zero < zeros.at + zeros.count; zero++)
        if (zero->error > context->tol)
            record_warn(&made, "rounding in the function limits the zero near %.9g%+.9gi to an error of %.1e",
                        creal(zero->z), cimag(zero->z), zero->error);
    return result_deliver(&made, result, fault);
}
