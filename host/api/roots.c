/* The zeros of one problem, or of the caller's function, and the verdict on them. */
#include "api/handles.h"

#include "model/far/essential.h"
#include "model/far/modes.h"

/* A function of the caller's is taken to be good to rounding, and its zeros are placed at least to this share
 * of the region's size. */
static const double FUNCTION_NOISE = 1e-12, FUNCTION_RESOLUTION = 1e-9, FUNCTION_TARGET = 1e-7;

static json_t *list_zeros(evs_result *result, const Zeros *zeros, int count) {
    record_put(result, result->root, "count", json_integer(count));
    json_t *list = record_put(result, result->root, "roots", json_array());
    for (const Zero *zero = zeros->at; zero < zeros->at + zeros->count; zero++)
        record_append(result, list,
                      json_pack("{s:o, s:o, s:i, s:o}", "re", record_real(creal(zero->z)), "im",
                                record_real(cimag(zero->z)), "multiplicity", zero->multiplicity, "error",
                                record_real(zero->error)));
    return list;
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

static void describe_essential(evs_result *result, const EssentialVerdict *essential, bool weight_given) {
    if (!isfinite(essential->growth)) return;
    bool unstable = essential->growth > essential->neutral;
    json_t *record = record_put(result, result->root, "essential",
                                json_pack("{s:f, s:s}", "growth", essential->growth, "verdict",
                                          unstable                                  ? "unstable"
                                          : essential->growth < -essential->neutral ? "stable"
                                                                                    : "marginal"));
    bool cured = essential->weighted_growth <= essential->neutral;
    if (weight_given || (unstable && cured)) {
        record_put(result, record, "weights",
                   json_pack("[f, f]", essential->weights[LEFT], essential->weights[RIGHT]));
        record_put(result, record, "weighted_growth", record_real(essential->weighted_growth));
    }
    if (!cured)
        record_warn(result, "the essential spectrum is unstable, reaching Re lambda = %.6g%s",
                    weight_given ? essential->weighted_growth : essential->growth,
                    weight_given ? " in the given weight" : ", and no exponential weight cures that");
    else if (unstable && !weight_given)
        record_warn(
            result,
            "the essential spectrum is unstable, reaching Re lambda = %.6g. The verdict is for "
            "perturbations that stay small when multiplied by exp(a x), with a = %.6g on the left and "
            "%.6g on the right",
            essential->growth, essential->weights[LEFT], essential->weights[RIGHT]);
}

static evs_status add_curves(const Table *table, const Region *region, evs_result *result, Fault *fault) {
    json_t *curves = record_put(result, result->root, "curves", json_array());
    for (int side = 0; side < SIDES; side++) {
        SCOPED_BY(dispersion_free) Dispersion dispersion = {0};
        if (table->ends[side].wall) continue;
        TRY(dispersion_create(&dispersion, table, side, region_reach(region), fault));
        dispersion_record_curves(&dispersion, side, result, curves);
    }
    return EVS_OK;
}

static evs_status add_verdict(const Spectrum *spectrum, const Table *table, evs_result *result,
                              Fault *fault) {
    const Model *model = spectrum->problem->model;
    /* A far field in closed form belongs to a wave whose essential spectrum is known to be stable. */
    EssentialVerdict essential = {-INFINITY, -INFINITY, .neutral = 0};
    if (model->needs_kato)
        TRY(far_judge_essential(model, table, region_reach(&spectrum->region), &essential, fault));
    describe_essential(result, &essential, model->weighted);
    if (model->needs_kato) TRY(add_curves(table, &spectrum->region, result, fault));
    /* These come before the zeros in the result, and are filled in below. */
    json_t *verdict = record_put(result, result->root, "verdict", json_string("stable")),
           *unstable_count = record_put(result, result->root, "unstable", json_integer(0)),
           *list = list_zeros(result, &spectrum->zeros, spectrum->count);
    int unstable = 0, marginal = 0;
    for (size_t i = 0; i < spectrum->zeros.count; i++) {
        const Zero *zero = &spectrum->zeros.at[i];
        bool resonance = false;
        if (model->needs_kato)
            TRY(far_is_resonance(table, &spectrum->modes, &essential, zero, &resonance, fault));
        if (resonance) {
            record_put(result, json_array_get(list, i), "resonance", json_true());
            continue;
        }
        unstable += creal(zero->z) > zero->error ? zero->multiplicity : 0;
        marginal += zero->error > 0 && fabs(creal(zero->z)) <= zero->error;
    }
    bool grows = unstable || essential.weighted_growth > essential.neutral;
    result->failed |=
        json_integer_set(unstable_count, unstable) || json_string_set(verdict, grows      ? "unstable"
                                                                               : marginal ? "marginal"
                                                                                          : "stable");
    return EVS_OK;
}

static evs_status search_problem(evs_problem *problem, const evs_region *region, Want want,
                                 evs_result **result) {
    evs_context *context = problem->context;
    Fault *fault = &context->fault;
    *result = NULL;
    TRY(engine_choose(&context->engine, NODES_PER_SEARCH, fault));
    SCOPED_BY(spectrum_free)
    Spectrum spectrum = {&problem->problem, region_or_default(region), .tol = context->tol, .want = want};
    Outskirts outskirts = {0};
    bool whole = half_plane_is_wanted(&spectrum.region);
    if (whole) TRY(half_plane_bound(spectrum.problem, spectrum.tol, &outskirts, fault));
    TRY(whole ? half_plane_search(&spectrum, outskirts.radius, fault) : spectrum_find(&spectrum, fault));
    SCOPED_BY(record_release) evs_result made = {0};
    describe_problem(&made, problem, want == WANT_COUNT ? "count" : "roots");
    describe_region(&made, &spectrum.region);
    describe_outskirts(&made, &outskirts);
    if (!region) TRY(warn_of_outskirts(&spectrum, &made, fault));
    TRY(add_origin(&spectrum, &made, fault));
    if (want != WANT_COUNT) warn_of_large_errors(&made, &spectrum.zeros, context->tol);
    TRY(add_verdict(&spectrum, &problem->problem.resolutions.at[0]->table, &made, fault));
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
    Resolution *resolution;
    *result = NULL;
    if (half_plane_is_wanted(&shown)) shown = region_half_annulus(0, 0, shown_radius / model->time_scale);
    if (!model->needs_kato && !model->exportable)
        return FAIL(fault, EVS_BAD_INPUT, "this model's table does not give its essential spectrum");
    TRY(problem_resolution(&problem->problem, level_fineness(problem->context->tol, 0), &resolution, fault));
    SCOPED_BY(record_release) evs_result made = {0};
    describe_problem(&made, problem, "essential_spectrum");
    describe_region(&made, &shown);
    TRY(add_curves(&resolution->table, &shown, &made, fault));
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
