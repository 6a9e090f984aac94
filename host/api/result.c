/* Handing a result to the caller, and reading it by path. */
#include "api/handles.h"

#include <string.h>

evs_status result_deliver(evs_result *result, evs_result **handle, Fault *fault) {
    if (result->failed) return FAIL_MEMORY(fault);
    NEW(*handle, 1, fault);
    **handle = *result;
    *result = (evs_result){0};
    return EVS_OK;
}

void evs_result_destroy(evs_result *result) {
    if (result) record_release(result);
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
