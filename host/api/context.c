/* Contexts, parameters and regions. */
#include "api/handles.h"

#include "spectrum/half_plane.h"

#include "base/suggest.h"
#include "model/gas/detonation.h"

#include <stdio.h>
#include <string.h>

/* Squares of coordinates, and the fourth powers that a system may take, must stay within range. */
static const double MAX_COORDINATE = 1e50;

const char *evs_version(void) {
    return EVS_VERSION;
}

const char *evs_status_message(evs_status status) {
#define MESSAGE(name, code, text)                                                                            \
    if (status == (name)) return text;
    EVS_STATUS_LIST(MESSAGE)
#undef MESSAGE
    return "unknown status";
}

evs_context *evs_context_create(void) {
    evs_context *context = memory_new(1, sizeof *context);
    if (!context) return NULL;
    json_object_seed(0);
    engine_init(&context->engine);
    context->tol = 1e-6;
    context->fault.stop = &context->stop;
    return context;
}

void evs_context_destroy(evs_context *context) {
    if (context) engine_free(&context->engine);
    free(context);
}

const char *evs_context_message(const evs_context *context) {
    return context->fault.text;
}

void evs_context_set_message(evs_context *context, const char *message) {
    Fault said = {0};
    fault_write(&said, "%s", message);
    fault_write(&context->fault, "%s", said.text);
}

/* `names` ends with NULL. */
static evs_status choose(const char *what, const char *word, const char *const *names, int *index,
                         Fault *fault) {
    Suggestion near = {.word = word};
    char list[128] = "";
    for (*index = 0; names[*index]; ++*index) {
        if (same_key(word, names[*index])) return EVS_OK;
        suggestion_offer(&near, names[*index]);
        snprintf(list + strlen(list), sizeof list - strlen(list), "%s%s", *index ? ", " : "", names[*index]);
    }
    return FAIL(fault, EVS_BAD_INPUT, "unknown %s '%.60s': it must be one of %s%s", what, word, list,
                suggestion_text(&near, ""));
}

evs_status evs_context_set_text(evs_context *context, const char *key, const char *value) {
    enum { BACKEND, BASIS, METHOD, SIMD };
    static const char *const KEYS[] = {"backend", "basis", "method", "simd", NULL};
    const char *names[][5] = {[BASIS] = {"chart", "kato"}, [METHOD] = {"polar", "exterior"}, [SIMD] = {NULL}};
    for (Backend backend = 0; backend <= BACKEND_REFERENCE; backend++)
        names[BACKEND][backend] = engine_backend_name(backend);
    for (size_t i = 0; engine_simd(i); i++) names[SIMD][i] = engine_simd(i)->name;
    int option, index;
    TRY(choose("option", key, KEYS, &option, &context->fault));
    TRY(choose(KEYS[option], value, names[option], &index, &context->fault));
    Engine *engine = &context->engine;
    if (option == BACKEND) engine->wanted = index;
    if (option == BASIS) engine->wants_kato = index;
    if (option == METHOD) engine->exterior = index;
    if (option == SIMD) engine->simd = engine_simd(index);
    return EVS_OK;
}

evs_status evs_context_set_number(evs_context *context, const char *key, double value) {
    enum { TOL, THREADS, DEVICE, RANK, EXPECTED_NODES, UP_TO_FACTOR, EXPECTED_RADIUS };
    static const char *const KEYS[] = {"tol",          "threads",         "device", "rank", "expected_nodes",
                                       "up_to_factor", "expected_radius", NULL};
    static const double RANGE[][2] = {{1e-11, 0.1}, {1, 1024}, {0, 1023},    {0, 1e9},
                                      {0, 1e18},    {0, 1},    {0, INFINITY}};
    int option;
    TRY(choose("option", key, KEYS, &option, &context->fault));
    bool is_whole = option != TOL && option != EXPECTED_RADIUS;
    if (!(value >= RANGE[option][0] && value <= RANGE[option][1]) || (is_whole && value != floor(value)))
        return FAIL(&context->fault, EVS_BAD_INPUT, "%s = %.15g is out of range: it must be %sfrom %g to %g",
                    KEYS[option], value, is_whole ? "a whole number " : "", RANGE[option][0],
                    RANGE[option][1]);
    if (option == TOL) context->tol = value;
    if (option == THREADS) {
        context->engine.threads = (int)value;
        context->engine.threads_given = true;
    }
    if (option == DEVICE) context->engine.device = (int)value;
    if (option == RANK) context->engine.rank = (int)value;
    if (option == UP_TO_FACTOR) context->up_to_factor = value > 0;
    if (option == EXPECTED_RADIUS) context->expected_radius = value;
    if (option == EXPECTED_NODES) context->engine.expected_nodes = value;
    return EVS_OK;
}

void evs_context_set_progress(evs_context *context, void (*report)(void *user, double fraction), void *user) {
    context->progress = (Progress){report, user};
}

void evs_context_interrupt(evs_context *context, int stop) {
    atomic_store(&context->stop, stop);
}

evs_params *evs_params_create(void) {
    return memory_new(1, sizeof(evs_params));
}

void evs_params_destroy(evs_params *params) {
    free(params);
}

const char *evs_params_key(size_t index) {
    return index < KEY_COUNT ? params_name(index) : NULL;
}

void evs_params_override(evs_params *params, const evs_params *winner) {
    params_override(&params->wave, &winner->wave);
    if (winner->wavenumbers.key || winner->wave.given[KEY_WAVENUMBER])
        params->wavenumbers = winner->wavenumbers;
}

evs_status evs_params_set(evs_context *context, evs_params *params, const char *key, double value) {
    if (same_key(key, "wavenumber")) params->wavenumbers = (Axis){0};
    if (params->family.make) {
        size_t index;
        TRY(callback_family_find(&params->family, key, &index, &context->fault));
        if (!isfinite(value)) return FAIL(&context->fault, EVS_BAD_INPUT, "%s must be finite", key);
        params->family.values[index] = value;
        return EVS_OK;
    }
    Key found;
    TRY(params_find(key, &found, &context->fault));
    return params_set(&params->wave, found, value, &context->fault);
}

/* The JSON parser reads numbers alike in every locale. */
static double read_number(const char *text, size_t length) {
    json_t *number = json_loadb(text, length, JSON_DECODE_ANY | JSON_DECODE_INT_AS_REAL, NULL);
    double value = json_is_real(number) ? json_real_value(number) : NAN;
    json_decref(number);
    return value;
}

static evs_status set_wavenumbers(evs_params *params, const char *text, Fault *fault) {
    const char *colon = strchr(text, ':');
    Axis range = {"wavenumber", NAN, NAN, false};
    if (colon) range.from = read_number(text, colon - text);
    if (colon) range.to = read_number(colon + 1, strlen(colon + 1));
    if (!(range.from >= 0 && range.to > range.from))
        return FAIL(fault, EVS_BAD_INPUT,
                    "'%.60s' is no range of wavenumbers: it must be A:B, with 0 <= A < B", text);
    params->wavenumbers = range;
    return EVS_OK;
}

evs_status evs_params_set_text(evs_context *context, evs_params *params, const char *key, const char *value) {
    enum { MOST_WORDS = 8 };
    const char *keys[CHOICE_COUNT + 1] = {NULL}, *words[MOST_WORDS + 1] = {NULL};
    int choice, index;
    if (same_key(key, "wavenumber")) return set_wavenumbers(params, value, &context->fault);
    for (Choice each = 0; each < CHOICE_COUNT; each++) keys[each] = params_choice_name(each);
    TRY(choose("parameter", key, keys, &choice, &context->fault));
    for (size_t i = 0; i < MOST_WORDS; i++) words[i] = params_word(choice, i);
    TRY(choose(keys[choice], value, words, &index, &context->fault));
    params->wave.chosen[choice] = index;
    params->wave.is_chosen[choice] = true;
    return EVS_OK;
}

evs_status evs_params_set_model(evs_context *context, evs_params *params, const char *model) {
    return evs_params_set_text(context, params, "model", model);
}

static evs_status deliver_region(Region value, evs_region **region, Fault *fault) {
    double size = fmin(value.a1 - value.a0, value.polar ? INFINITY : value.b1 - value.b0);
    if (!(region_reach(&value) <= MAX_COORDINATE))
        return FAIL(fault, EVS_BAD_INPUT, "the region reaches |lambda| = %g: the limit is %g",
                    region_reach(&value), MAX_COORDINATE);
    if (size < 1e-12 * fmax(region_reach(&value), 1 / MAX_COORDINATE))
        return FAIL(fault, EVS_BAD_INPUT,
                    "the region is %g across, which is empty to rounding: it must be at least 1e-12 of its "
                    "distance from 0",
                    size);
    NEW(*region, 1, fault);
    **region = value;
    return EVS_OK;
}

static evs_status check_radii(double inner_radius, double radius, Fault *fault) {
    if (inner_radius > 0 && inner_radius < radius) return EVS_OK;
    return FAIL(fault, EVS_BAD_INPUT,
                "the region with inner radius %g and radius %g is empty: they must satisfy 0 < inner "
                "radius < radius",
                inner_radius, radius);
}

evs_status evs_region_half_annulus(evs_context *context, double inner_radius, double radius,
                                   evs_region **region) {
    *region = NULL;
    TRY(check_radii(inner_radius, radius, &context->fault));
    return deliver_region(region_half_annulus(0, inner_radius, radius), region, &context->fault);
}

evs_status evs_region_half_plane(evs_context *context, evs_region **region) {
    NEW(*region, 1, &context->fault);
    **region = half_plane_region();
    return EVS_OK;
}

evs_status evs_region_annulus(evs_context *context, double re, double im, double inner_radius, double radius,
                              evs_region **region) {
    *region = NULL;
    TRY(check_radii(inner_radius, radius, &context->fault));
    return deliver_region(region_annulus(from_point((Point){re, im}), inner_radius, radius), region,
                          &context->fault);
}

evs_status evs_region_box(evs_context *context, double re0, double re1, double im0, double im1,
                          evs_region **region) {
    *region = NULL;
    if (!(re0 < re1 && im0 < im1))
        return FAIL(&context->fault, EVS_BAD_INPUT,
                    "the box %g:%g,%g:%g is empty: each range must go from lower to higher", re0, re1, im0,
                    im1);
    return deliver_region(region_box(re0, re1, im0, im1), region, &context->fault);
}

evs_status evs_region_circle(evs_context *context, double re, double im, double radius, evs_region **region) {
    *region = NULL;
    if (!(radius > 0))
        return FAIL(&context->fault, EVS_BAD_INPUT,
                    "the circle of radius %g is empty: the radius must be above 0", radius);
    return deliver_region(region_disc(from_point((Point){re, im}), radius), region, &context->fault);
}

void evs_region_destroy(evs_region *region) {
    free(region);
}

void evs_region_nodes(const evs_region *region, size_t total, size_t first, size_t count, double *lambda) {
    region_nodes(region_or_default(region), total, first, count, (Point *)lambda);
}
