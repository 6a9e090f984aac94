#include "api/handles.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

json_t *result_put(evs_result *result, json_t *object, const char *key, json_t *value) {
    if (!json_object_set_new(object, key, value)) return value;
    result->failed = true;
    return NULL;
}

json_t *result_append(evs_result *result, json_t *array, json_t *value) {
    if (!json_array_append_new(array, value)) return value;
    result->failed = true;
    return NULL;
}

json_t *result_real(double value) {
    return isfinite(value) ? json_real(value + 0.0) : json_null();
}

void result_warn(evs_result *result, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    result_append(result, json_object_get(result->root, "warnings"), json_vsprintf(format, arguments));
    va_end(arguments);
}

void result_release(evs_result *result) {
    json_decref(result->root);
    free(result->text);
    *result = (evs_result){0};
}

evs_status result_deliver(evs_result *result, evs_result **handle, Fault *fault) {
    if (result->failed) return FAIL_MEMORY(fault);
    NEW(*handle, 1, fault);
    **handle = *result;
    *result = (evs_result){0};
    return EVS_OK;
}

void evs_result_destroy(evs_result *result) {
    if (result) result_release(result);
    free(result);
}

static const json_t *follow(const evs_result *result, const char *path) {
    const json_t *node = result ? result->root : NULL;
    while (node && *path) {
        size_t length = strcspn(path, "/");
        if (json_is_array(node))
            node = length && strspn(path, "0123456789") == length
                       ? json_array_get(node, strtoull(path, NULL, 10))
                       : NULL;
        else
            node = json_object_getn(node, path, length);
        path += length + (path[length] == '/');
    }
    return node;
}

double evs_result_number(const evs_result *result, const char *path) {
    const json_t *node = follow(result, path);
    if (json_is_boolean(node)) return json_is_true(node);
    return json_is_number(node) ? json_number_value(node) : NAN;
}

const char *evs_result_text(const evs_result *result, const char *path) {
    return json_string_value(follow(result, path));
}

size_t evs_result_length(const evs_result *result, const char *path) {
    return json_array_size(follow(result, path));
}

const char *evs_result_json(evs_result *result) {
    if (!result->text) result->text = json_dumps(result->root, JSON_COMPACT);
    return result->text;
}
