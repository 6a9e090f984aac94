/* A result under construction: a JSON tree that models and the API both write into. */
#pragma once
#include "base/fault.h"

#include <jansson.h>
#include <stdbool.h>

/* Running out of memory is remembered in `failed`, and reported once at the end. */
typedef struct evs_result {
    json_t *root;
    bool failed;
    char *text; /* the tree as JSON, once it has been asked for */
} Record;

/* These take over `value`, accept NULL as a failure, and return the value so that it can be filled. */
json_t *record_put(Record *record, json_t *object, const char *key, json_t *value);
json_t *record_append(Record *record, json_t *array, json_t *value);
/* A number, or null if it is not finite. */
json_t *record_real(double value);
/* JSON must be UTF-8, so any other text is taken for Latin-1. */
json_t *record_text(const char *text);
/* Adds a row with a number under each name. */
void record_row(Record *record, json_t *rows, size_t count, const char *const *names, const double *values);
void record_warn(Record *record, const char *format, ...) __attribute__((format(printf, 2, 3)));
void record_release(Record *record);
