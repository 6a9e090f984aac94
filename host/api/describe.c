/* The record of what was computed, which heads every result. */
#include "api/handles.h"

enum { RESULT_FORMAT = 1 };

void describe_run(evs_result *result, const evs_context *context, const char *command) {
    const Engine *engine = &context->engine;
    json_t *root = result->root = json_pack("{s:s, s:i, s:s, s:f}", "version", EVS_VERSION, "format_version",
                                            RESULT_FORMAT, "command", command, "tol", context->tol);
    result_put(
        result, root, "backend",
        json_string(engine_backend_name(engine->active == BACKEND_AUTO ? BACKEND_CPU : engine->active)));
    if (engine->active == BACKEND_CUDA)
        result_put(result, root, "device", json_string(engine->module->name(engine->gpu)));
    if (engine->active == BACKEND_CPU) result_put(result, root, "simd", json_string(engine->simd->name));
    if (engine->wanted == BACKEND_AUTO && *engine->note)
        result_put(result, root, "backend_note", json_string(engine->note));
    result_put(result, root, "warnings", json_array());
    if (engine->gpu_failed && engine->gpu) result_warn(result, "%s", engine->note);
}

static void describe_method(evs_result *result, const Engine *engine, bool kato) {
    result_put(result, result->root, "basis", json_string(kato ? "kato" : "chart"));
    result_put(result, result->root, "method", json_string(engine->exterior ? "exterior" : "polar"));
}

/* `other` is the wave somewhere else in a family: what differs between the two has no one value to record. */
static void describe_wave(evs_result *result, const evs_params *params, const Wave *wave, const Wave *other,
                          size_t others) {
    static const struct {
        const char *name;
        size_t offset;
        bool viscous;
    } FIELDS[] = {{"gamma", offsetof(Wave, gamma), false},
                  {"e_plus", offsetof(Wave, e_plus), false},
                  {"q", offsetof(Wave, q), false},
                  {"Ea", offsetof(Wave, Ea), false},
                  {"nu", offsetof(Wave, nu), true},
                  {"kappa", offsetof(Wave, kappa), true},
                  {"d", offsetof(Wave, d), true},
                  {"e_ig", offsetof(Wave, e_ig), false},
                  {"half_length", offsetof(Wave, half_length), false},
                  {"k", offsetof(Wave, log_k), false}};
    json_t *record = result_put(result, result->root, "parameters",
                                json_pack("{s:s}", "model", wave->inviscid ? "znd" : "rns"));
    for (size_t i = 0; i < LENGTH(FIELDS); i++) {
        double value = *(const double *)((const char *)wave + FIELDS[i].offset);
        bool fixed = !(FIELDS[i].viscous && wave->inviscid);
        for (size_t j = 0; j < others; j++)
            fixed &= value == *(const double *)((const char *)&other[j] + FIELDS[i].offset);
        if (FIELDS[i].offset == offsetof(Wave, log_k))
            value = params->given[KEY_K] ? params->value[KEY_K] : exp(value);
        if (fixed) result_put(result, record, FIELDS[i].name, result_real(value));
    }
    evs_params complete = *params;
    if (!params->given[KEY_E_IG] && !params->given[KEY_IGNITION_WEIGHT] && wave->e_ig != 0)
        params_pin_default(&complete, KEY_IGNITION_WEIGHT);
    for (Key key = KEY_IGNITION_WEIGHT; key < KEY_COUNT; key++)
        if (complete.given[key] && key != KEY_E_IG)
            result_put(result, record, evs_params_key(key), result_real(complete.value[key]));
    for (Key key = 0; key < KEY_COUNT; key++)
        if (wave->inviscid && params->given[key] && params_is_diffusive(key))
            result_warn(result, "%s has no effect on the znd model", evs_params_key(key));
}

void describe_problem(evs_result *result, const evs_problem *problem, const char *command) {
    const System *system = &problem->problem.system;
    const Wave *wave = &problem->problem.wave;
    describe_run(result, problem->context, command);
    describe_method(result, &problem->context->engine, problem_uses_kato(&problem->problem));
    if (problem->problem.is_system) {
        result_put(result, result->root, "parameters",
                   json_pack("{s:s, s:i, s:i, s:I, s:b}", "model", "system", "n", system->n, "degree",
                             system->degree, "points", (json_int_t)system->points, "complex",
                             system->is_complex));
        return;
    }
    describe_wave(result, &problem->params, wave, NULL, 0);
    result_put(result, result->root, "states",
               json_pack("{s:f, s:f, s:f, s:f, s:f, s:o}", "tau_minus", wave->burnt.tau, "e_minus",
                         wave->burnt.e, "tau_neumann", wave->neumann.tau, "e_neumann", wave->neumann.e,
                         "q_cj", wave_cj_heat(wave), "classical_factor",
                         result_real(wave_classical_factor(wave))));
}

void describe_family(evs_result *result, const evs_context *context, const Family *family,
                     const char *command) {
    describe_run(result, context, command);
    describe_method(result, &context->engine, context->engine.kato);
    Wave corner[3] = {{0}};
    Fault checked_before = {0};
    for (int i = 0; i < 3; i++) family_wave(family, (double[2]){i == 1, i == 2}, &corner[i], &checked_before);
    describe_wave(result, &family->params, corner, corner + 1, 2);
    json_t *axes = result_put(result, result->root, "vary", json_array());
    for (const Axis *axis = family->axes; axis < family->axes + family->axis_count; axis++) {
        json_object_del(json_object_get(result->root, "parameters"), evs_params_key(axis->key));
        result_append(result, axes,
                      json_pack("{s:s, s:f, s:f}", "key", evs_params_key(axis->key), "from", axis->from, "to",
                                axis->to));
    }
    describe_region(result, &family->region);
}

void describe_region(evs_result *result, const Region *region) {
    json_t *record;
    if (!region->polar)
        record = json_pack("{s:s, s:f, s:f, s:f, s:f}", "kind", "box", "re0", region->a0, "re1", region->a1,
                           "im0", region->b0, "im1", region->b1);
    else if (region_is_round(region))
        record = json_pack("{s:s, s:f, s:f, s:f}", "kind", "circle", "re", region->centre.re, "im",
                           region->centre.im, "radius", region->a1);
    else
        record = json_pack("{s:s, s:f, s:f}", "kind", "half_annulus", "inner_radius", region->a0, "radius",
                           region->a1);
    result_put(result, result->root, "region", record);
}
