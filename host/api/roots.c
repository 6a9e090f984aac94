/* The zeros of one problem, or of the caller's function, and the verdict on them. */
#include "api/handles.h"

#include "model/far/essential.h"

/* A function of the caller's is taken to be good to rounding, and its zeros are placed at least to this
 * fraction of the region's size. */
static const double FUNCTION_NOISE = 1e-12, FUNCTION_RESOLUTION = 1e-9, FUNCTION_TARGET = 1e-7;

static void list_zeros(evs_result *result, const Zeros *zeros, int count) {
    record_put(result, result->root, "count", json_integer(count));
    json_t *list = record_put(result, result->root, "roots", json_array());
    for (const Zero *zero = zeros->at; zero < zeros->at + zeros->count; zero++) {
        json_t *record = record_append(result, list,
                                       json_pack("{s:o, s:o, s:i, s:o}", "re", record_real(creal(zero->z)),
                                                 "im", record_real(cimag(zero->z)), "multiplicity",
                                                 zero->multiplicity, "error", record_real(zero->error)));
        if (zero->resonance) record_put(result, record, "resonance", json_true());
    }
}

/* The search sees D / lambda, so the zero that translation puts at the origin is added here. */
static evs_status add_origin(Spectrum *spectrum, evs_result *result, Fault *fault) {
    if (!spectrum->problem->model->zero_at_origin) return EVS_OK;
    double depth = region_depth(&spectrum->region, 0);
    record_put(result, result->root, "origin_drift", record_real(spectrum->drift));
    if (depth == 0)
        record_warn(result,
                    "the zero at the origin, which every wave has, lies on the contour and is not counted");
    if (depth <= 0) return EVS_OK;
    PUSH(spectrum->zeros, ((Zero){.multiplicity = 1}), fault);
    spectrum->count++;
    return zeros_complete(&spectrum->zeros, fault);
}

static void warn_of_large_errors(evs_result *result, const Spectrum *spectrum) {
    const Zeros *zeros = &spectrum->zeros;
    const Model *model = spectrum->problem->model;
    double tol = spectrum->tol * fmax(1, model_relative_unit(model)),
           relative = spectrum->tol * model_unit(model);
    for (const Zero *zero = zeros->at; zero < zeros->at + zeros->count; zero++)
        if (zero->error > tol && zero->multiplicity > 1)
            record_warn(result,
                        "%d zeros lie within %.1e of %.9g%+.9gi and cannot be told apart: they may be one "
                        "multiple zero, which rounding or the table has split",
                        zero->multiplicity, zero->error, creal(zero->z), cimag(zero->z));
        else if (zero->error > fmax(tol, relative))
            record_warn(result,
                        "the zero near %.9g%+.9gi has an error of %.1e, which misses the tolerance%s%s",
                        creal(zero->z), cimag(zero->z), zero->error, spectrum->blurred ? ", because " : "",
                        spectrum->blurred ? spectrum->blurred : "");
        else if (zero->error > tol)
            record_warn(result,
                        "the zero near %.9g%+.9gi has an error of %.1e, which meets the tolerance only "
                        "relative to this problem's scale of lambda",
                        creal(zero->z), cimag(zero->z), zero->error);
}

static evs_status add_curves(const Table *table, const Region *region, evs_result *result, Fault *fault) {
    json_t *curves = record_put(result, result->root, "curves", json_array());
    for (int side = 0; side < SIDES; side++) {
        SCOPED_BY(dispersion_free) Dispersion dispersion = {0};
        if (table->ends[side].wall) continue;
        TRY(dispersion_create(&dispersion, table, side, region_reach(region), fault));
        dispersion_record_curves(&dispersion, side, result, curves);
        TRY(dispersion_check(&dispersion, fault));
    }
    return EVS_OK;
}

static evs_status search_and_judge(Spectrum *spectrum, bool region_given, Verdict *verdict, Fault *fault) {
    if (half_plane_is_wanted(&spectrum->region) ||
        !(region_given || spectrum->problem->model->has_default_region))
        return verdict_of_half_plane(spectrum, verdict, fault);
    TRY(spectrum_find(spectrum, fault));
    return verdict_of_region(spectrum, &spectrum->region, region_given ? SCOPE_REGION : SCOPE_COUNT, verdict,
                             fault);
}

static evs_status search_problem(evs_problem *problem, const evs_region *region, Want want,
                                 evs_result **result) {
    evs_context *context = problem->context;
    Fault *fault = &context->fault, gap = {0};
    *result = NULL;
    TRY(problem_choose_wavenumber(problem, region, &gap));
    const Model *model = problem->problem.model;
    TRY(engine_choose(&context->engine, NODES_PER_SEARCH, fault));
    SCOPED_BY(spectrum_free)
    Spectrum spectrum = {&problem->problem,
                         region_in_unit(region_or_default(region), model_relative_unit(model)),
                         .tol = context->tol, .want = want};
    Verdict verdict;
    TRY(search_and_judge(&spectrum, region, &verdict, fault));
    if (*gap.text && verdict.kind != VERDICT_UNSTABLE) {
        if (!verdict.covered) return FAIL(fault, EVS_UNRESOLVED, "%s", gap.text);
        verdict.kind = VERDICT_UNKNOWN;
        verdict.coverage.gap = gap;
    }
    SCOPED_BY(record_release) evs_result made = {0};
    describe_problem(&made, problem, want == WANT_COUNT ? "count" : "roots");
    describe_region(&made, &spectrum.region);
    describe_verdict(&made, model, &verdict);
    TRY(add_origin(&spectrum, &made, fault));
    if (want != WANT_COUNT) warn_of_large_errors(&made, &spectrum);
    if (model->has_numeric_far_field)
        TRY(add_curves(&problem->problem.discretisations.at[0]->table, &spectrum.region, &made, fault));
    list_zeros(&made, &spectrum.zeros, spectrum.count);
    return result_deliver(&made, result, fault);
}

evs_status evs_roots(evs_problem *problem, const evs_region *region, evs_result **result) {
    return search_problem(problem, region, WANT_ZEROS, result);
}

evs_status evs_count(evs_problem *problem, const evs_region *region, evs_result **result) {
    return search_problem(problem, region, WANT_COUNT, result);
}

evs_status evs_essential_spectrum(evs_problem *problem, const evs_region *region, evs_result **result) {
    Fault *fault = &problem->context->fault;
    const Model *model = problem->problem.model;
    const double shown_radius = 10; /* of the half-plane, in the model's scale */
    Region shown = region_or_default(region);
    Discretisation *discretisation;
    *result = NULL;
    TRY(problem_refuse_range(problem));
    if (half_plane_is_wanted(&shown)) shown = region_half_annulus(0, 0, shown_radius / model->time_scale);
    if (!model->has_numeric_far_field && !model->exportable)
        return FAIL(fault, EVS_BAD_INPUT, "this model's table does not give its essential spectrum");
    TRY(problem_discretisation(&problem->problem, accuracy_level(problem->context->tol, 0), &discretisation,
                               fault));
    SCOPED_BY(record_release) evs_result made = {0};
    describe_problem(&made, problem, "essential_spectrum");
    describe_region(&made, &shown);
    TRY(add_curves(&discretisation->table, &shown, &made, fault));
    return result_deliver(&made, result, fault);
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
    if (region && half_plane_is_wanted(region))
        return FAIL(fault, EVS_BAD_INPUT,
                    "radius auto needs a problem: nothing is known of how your function grows");
    SCOPED_BY(search_free)
    Search search = {
        .region = region_or_default(region), .resolution = FUNCTION_RESOLUTION, .noise = FUNCTION_NOISE};
    search.target = fmin(0.1 * context->tol, FUNCTION_TARGET * region_contour(&search.region, false).scale);
    evs_status status =
        zeros_find(&search, 1, (Sampler){measure_callback, &(Callback){function, user}}, fault);
    TRY(status);
    TRY(outcome_raise(&search.outcome, fault));
    TRY(zeros_complete(&search.zeros, fault));
    SCOPED_BY(record_release) evs_result made = {0};
    describe_run(&made, context, "find_zeros");
    describe_region(&made, &search.region);
    if (!region)
        record_warn(&made, "no region was given, so only the right half annulus %g < |z| < %g was searched",
                    search.region.a0, search.region.a1);
    list_zeros(&made, &search.zeros, search.count);
    for (const Zero *zero = search.zeros.at; zero < search.zeros.at + search.zeros.count; zero++)
        if (zero->error > context->tol)
            record_warn(&made, "rounding in the function limits the zero near %.9g%+.9gi to an error of %.1e",
                        creal(zero->z), cimag(zero->z), zero->error);
    return result_deliver(&made, result, fault);
}
