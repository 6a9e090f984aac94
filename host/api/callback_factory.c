/* A family whose problems come from a function of the caller's. */
#include "api/handles.h"

#include "base/suggest.h"

#include <stdio.h>
#include <string.h>

typedef struct {
    ModelFactory factory;
    evs_context *context;
    CallbackFamily family;
    size_t varied_count, varied[MAX_VARIED]; /* indices of the keys */
} CallbackFactory;

/* A varied parameter's name is a field of each row, beside these. */
static bool is_reserved(const char *key) {
    static const char *const FIELDS[] = {"count", "growth", "status", "reason",         "omega",
                                         "error", "side",   "curve",  "unstable_count", "verdict"};
    for (size_t i = 0; i < LENGTH(FIELDS); i++)
        if (!strcmp(key, FIELDS[i])) return true;
    return false;
}

evs_status evs_params_set_family(evs_context *context, evs_params *params, size_t count,
                                 const char *const *keys, const double *values, evs_make_function make,
                                 void *user) {
    Fault *fault = &context->fault;
    CallbackFamily family = {make, user, .count = count};
    if (!make || count < 1 || count > MAX_FAMILY_KEYS)
        return FAIL(fault, EVS_BAD_INPUT, "a family needs a function and from 1 to %d parameters",
                    MAX_FAMILY_KEYS);
    for (size_t i = 0; i < count; i++) {
        bool repeated = false;
        for (size_t j = 0; j < i; j++) repeated |= !strcmp(keys[i], keys[j]);
        json_t *name = json_string(keys[i]);
        bool is_text = name;
        json_decref(name);
        if (!is_text || !*keys[i] || strlen(keys[i]) >= KEY_SIZE || repeated || !isfinite(values[i]))
            return FAIL(fault, EVS_BAD_INPUT,
                        "parameter %zu of the family needs a finite value and a name of its own, of 1 to %d "
                        "bytes of UTF-8",
                        i + 1, KEY_SIZE - 1);
        snprintf(family.keys[i], KEY_SIZE, "%s", keys[i]);
        family.values[i] = values[i];
    }
    params->family = family;
    return EVS_OK;
}

evs_status callback_family_find(const CallbackFamily *family, const char *key, size_t *index, Fault *fault) {
    Suggestion near = {.word = key};
    for (*index = 0; *index < family->count; ++*index) {
        if (!strcmp(key, family->keys[*index])) return EVS_OK;
        suggestion_offer(&near, family->keys[*index]);
    }
    return FAIL(fault, EVS_BAD_INPUT, "the family has no parameter '%.60s'%s", key,
                suggestion_text(&near, ""));
}

static evs_status vary(ModelFactory *factory, const char *key, double from, double to, const char **name,
                       Fault *fault) {
    CallbackFactory *own = (CallbackFactory *)factory;
    size_t index;
    TRY(callback_family_find(&own->family, key, &index, fault));
    if (!isfinite(to - from)) return FAIL(fault, EVS_BAD_INPUT, "the range of %s must be finite", key);
    if (is_reserved(key))
        return FAIL(fault, EVS_BAD_INPUT, "a parameter that varies cannot be called %s, which results use",
                    key);
    own->varied[own->varied_count++] = index;
    *name = own->family.keys[index];
    return EVS_OK;
}

static void problem_release(evs_problem **problem) {
    evs_problem_destroy(*problem);
}

static evs_status make(const ModelFactory *factory, const double values[MAX_VARIED], Model **model,
                       Fault *fault) {
    const CallbackFactory *own = (const CallbackFactory *)factory;
    double all[MAX_FAMILY_KEYS];
    memcpy(all, own->family.values, sizeof all);
    for (size_t i = 0; i < size_min(own->varied_count, MAX_VARIED); i++) all[own->varied[i]] = values[i];
    SCOPED_BY(problem_release) evs_problem *problem = NULL;
    TRY(fault_poll(fault));
    fault_write(&own->context->fault, "the family's function has no wave for these parameters");
    int code = own->family.make(own->family.user, own->context, all, &problem);
    Fault said = own->context->fault;
    if (code == EVS_BAD_INPUT || code == EVS_UNRESOLVED || code == EVS_NO_MEMORY)
        return FAIL(fault, (evs_status)code, "%s", said.text);
    /* A function that stops because of an interrupt has not failed. */
    if (code) TRY(fault_poll(fault));
    if (code || !problem)
        return FAIL(fault, EVS_CALLBACK_FAILURE, "the family's function returned %d%s", code,
                    code ? "" : " and no problem");
    Fault gap = {0};
    evs_status chosen = problem_choose_wavenumber(problem, NULL, &gap);
    said = chosen ? own->context->fault : gap;
    if (chosen || *gap.text) return FAIL(fault, chosen ? chosen : EVS_UNRESOLVED, "%s", said.text);
    *model = problem->problem.model;
    problem->problem.model = NULL;
    return EVS_OK;
}

static void describe(const ModelFactory *factory, const double from[MAX_VARIED], const double to[MAX_VARIED],
                     Record *record) {
    (void)from;
    (void)to;
    const CallbackFamily *family = &((const CallbackFactory *)factory)->family;
    json_t *parameters =
        record_put(record, record->root, "parameters", json_pack("{s:s}", "model", "family"));
    for (size_t i = 0; i < family->count; i++)
        record_put(record, parameters, family->keys[i], record_real(family->values[i]));
}

evs_status callback_factory(evs_context *context, const CallbackFamily *family, ModelFactory **factory) {
    static const FactoryOps OPS = {.vary = vary, .make = make, .describe = describe};
    CallbackFactory *own;
    NEW(own, 1, &context->fault);
    *own = (CallbackFactory){{&OPS, .forgiving = false}, context, .family = *family};
    *factory = &own->factory;
    return EVS_OK;
}
