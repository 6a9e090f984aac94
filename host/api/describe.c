/* The record of what was computed, which heads every result. */
#include "api/handles.h"

enum { RESULT_FORMAT = 1 };

void describe_run(evs_result *result, const evs_context *context, const char *command) {
    const Engine *engine = &context->engine;
    json_t *root = result->root = json_pack("{s:s, s:i, s:s, s:f}", "version", EVS_VERSION, "format_version",
                                            RESULT_FORMAT, "command", command, "tol", context->tol);
    record_put(result, root, "backend", json_string(engine_backend(engine)->name));
    if (engine_backend(engine)->is_device)
        record_put(result, root, "device", record_text(engine->module->name(engine->gpu)));
    if (engine_backend(engine)->uses_simd) record_put(result, root, "simd", json_string(engine->simd->name));
    if (*engine->note) record_put(result, root, "backend_note", record_text(engine->note));
    record_put(result, root, "warnings", json_array());
    if (engine->gpu_failed && engine->gpu) record_warn(result, "%s", engine->note);
}

static void describe_method(evs_result *result, const Engine *engine, const Basis *basis) {
    record_put(result, result->root, "basis", json_string(basis->name));
    record_put(result, result->root, "method", json_string(engine->exterior ? "exterior" : "polar"));
}

static void describe_wavenumbers(evs_result *result, const Axis *range) {
    record_put(result, result->root, "wavenumbers",
               json_pack("{s:f, s:f}", "from", range->from, "to", range->to));
    json_object_del(result->root, "perturbations");
}

void describe_problem(evs_result *result, const evs_problem *problem, const char *command) {
    const Model *model = problem->problem.model;
    describe_run(result, problem->context, command);
    describe_method(result, &problem->context->engine, problem_basis(&problem->problem));
    model->ops->describe(model, result);
    if (problem->ranged) describe_wavenumbers(result, &problem->ranged->wavenumbers);
    const Problem *own = &problem->problem;
    if (!engine_backend(own->engine)->uses_plans && own->discretisations.count &&
        own->discretisations.at[0]->table.run_in > 0)
        record_warn(result, "this wave's tail is cut short, and the reference back end does not damp the "
                            "error that this makes: on the imaginary axis it may be 1e-5 in D");
}

void describe_family(evs_result *result, const evs_context *context, const Family *family,
                     const char *command) {
    const Axis *axes = family->axes;
    describe_run(result, context, command);
    describe_method(result, &context->engine, basis_choose(&context->engine, family->has_numeric_far_field));
    double from[MAX_VARIED] = {axes[0].from, axes[1].from}, to[MAX_VARIED] = {axes[0].to, axes[1].to};
    size_t last = size_min(family->axis_count, MAX_AXES);
    from[last] = to[last] = family->wavenumbers.to;
    family->factory->ops->describe(family->factory, from, to, result);
    if (family->wavenumbers.key) {
        describe_wavenumbers(result, &family->wavenumbers);
        json_object_del(json_object_get(result->root, "parameters"), family->wavenumbers.key);
    }
    json_t *list = record_put(result, result->root, "vary", json_array());
    for (const Axis *axis = axes; axis < axes + family->axis_count; axis++) {
        json_object_del(json_object_get(result->root, "parameters"), axis->key);
        record_append(result, list,
                      json_pack("{s:s, s:f, s:f}", "key", axis->key, "from", axis->from, "to", axis->to));
    }
    describe_region(result, &family->region);
    describe_scope(result, family->scope);
    if (family->finds_radii) describe_high_frequencies(result, &family->high_frequencies);
    if (family->finds_radii && !family->high_frequencies.ended)
        record_warn(
            result,
            "in part of the ranges the zeros do not seem to end, so the counts leave out the further ones");
    if (family->is_complex) record_put(result, result->root, "complex", json_true());
    if (family->symmetry_zeros)
        record_put(result, result->root, "zeros_at_origin", json_integer(family->symmetry_zeros));
}

void describe_region(evs_result *result, const Region *region) {
    json_t *record;
    if (!region->polar)
        record = json_pack("{s:s, s:f, s:f, s:f, s:f}", "kind", "box", "re0", region->a0, "re1", region->a1,
                           "im0", region->b0, "im1", region->b1);
    else if (region_is_round(region) && !region_is_disc(region))
        record = json_pack("{s:s, s:f, s:f, s:f, s:f}", "kind", "annulus", "re", region->centre.re, "im",
                           region->centre.im, "inner_radius", region->a0, "radius", region->a1);
    else if (region_is_round(region))
        record = json_pack("{s:s, s:f, s:f, s:f}", "kind", "circle", "re", region->centre.re, "im",
                           region->centre.im, "radius", region->a1);
    else
        record = json_pack("{s:s, s:f, s:f}", "kind", "half_annulus", "inner_radius", region->a0, "radius",
                           region->a1);
    record_put(result, result->root, "region", record);
}
