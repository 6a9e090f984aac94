/* Building a result's JSON tree. */
#include "base/record.h"

#include "base/memory.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

json_t *record_put(Record *record, json_t *object, const char *key, json_t *value) {
    if (!json_object_set_new(object, key, value)) return value;
    record->failed = true;
    return NULL;
}

json_t *record_append(Record *record, json_t *array, json_t *value) {
    if (!json_array_append_new(array, value)) return value;
    record->failed = true;
    return NULL;
}

json_t *record_real(double value) {
    /* Adding zero turns -0 into 0. */
    return isfinite(value) ? json_real(value + 0.0) : json_null();
}

json_t *record_text(const char *text) {
    json_t *value = json_string(text);
    if (value) return value;
    SCOPED char *converted = memory_new(2 * strlen(text) + 1, 1);
    if (!converted) return NULL;
    char *end = converted;
    for (const unsigned char *byte = (const unsigned char *)text; *byte; byte++) {
        if (*byte >= 0x80) *end++ = (char)(0xc0 | *byte >> 6);
        *end++ = (char)(*byte >= 0x80 ? 0x80 | (*byte & 0x3f) : *byte);
    }
    return json_string(converted);
}

void record_row(Record *record, json_t *rows, size_t count, const char *const *names, const double *values) {
    json_t *row = record_append(record, rows, json_object());
    for (size_t i = 0; i < count; i++) record_put(record, row, names[i], record_real(values[i]));
}

void record_warn(Record *record, const char *format, ...) {
    char text[2 * sizeof(Fault)];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    record_append(record, json_object_get(record->root, "warnings"), record_text(text));
}

void record_release(Record *record) {
    json_decref(record->root);
    free(record->text);
    *record = (Record){0};
}
