/* Reading a result's JSON tree. */
#pragma once
#include <jansson.h>
#include <math.h>
#include <stdbool.h>
#include <string.h>

/* NaN if there is no number. */
static inline double tree_number(const json_t *object, const char *key) {
    const json_t *value = json_object_get(object, key);
    return json_is_number(value) ? json_number_value(value) : NAN;
}

/* Empty if there is no text. */
static inline const char *tree_text(const json_t *object, const char *key) {
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

static inline bool tree_is(const json_t *object, const char *key, const char *text) {
    return !strcmp(tree_text(object, key), text);
}

/* The name of a varied parameter; empty if there are fewer. */
static inline const char *tree_varied(const json_t *result, size_t axis) {
    return tree_text(json_array_get(json_object_get(result, "vary"), axis), "key");
}

#define TREE_EACH(item, object, key)                                                                         \
    for (size_t item##_index = 0; item##_index < json_array_size(json_object_get(object, key));              \
         item##_index++)                                                                                     \
        for (const json_t *(item) = json_array_get(json_object_get(object, key), item##_index); item;        \
             (item) = NULL)
