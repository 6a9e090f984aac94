/* Writes a result's record, and then its table row by row. */
#include "report/sheet.h"

#include "report/decimal.h"

enum { TEXT_WIDTH = 17 };

/* Control characters would break a line, so they become question marks. */
static void write_text(FILE *file, const char *text, bool quoted) {
    if (quoted) fputc('"', file);
    for (; *text; text++) {
        if (quoted && *text == '"') fputc('"', file);
        fputc((unsigned char)*text < ' ' ? '?' : *text, file);
    }
    if (quoted) fputc('"', file);
}

static void write_scalar(FILE *file, const json_t *value, bool in_row) {
    char number[DECIMAL_SIZE];
    const char *text = json_string_value(value);
    if (json_is_boolean(value)) text = json_is_true(value) ? "true" : "false";
    if (!text) decimal_write(number, json_is_number(value) ? json_number_value(value) : NAN);
    write_text(file, text ? text : number, text && strpbrk(text, in_row ? ",\"" : ",;\""));
}

static void write_comment(FILE *file, const char *name, const json_t *value) {
    char path[128];
    if (json_is_object(value)) {
        const char *key;
        json_t *member;
        json_object_foreach((json_t *)value, key, member) {
            snprintf(path, sizeof path, "%.60s.%.60s", name, key);
            write_comment(file, strcmp(name, "parameters") ? path : key, member);
        }
    } else if (json_is_array(value)) {
        for (size_t i = 0; i < json_array_size(value); i++) {
            snprintf(path, sizeof path, "%.60s.%zu", name, i);
            write_comment(file, path, json_array_get(value, i));
        }
    } else {
        fprintf(file, "# %s = ", name);
        write_scalar(file, value, false);
        fputc('\n', file);
    }
}

void sheet_comments(FILE *file, const json_t *result) {
    static const char *const LISTS[] = {"rows", "roots", "branches", "counts", "znd", "batch", "curves"};
    if (json_object_get(result, "no_record")) return;
    const char *key;
    json_t *value;
    json_object_foreach((json_t *)result, key, value) {
        bool listed = false;
        for (size_t i = 0; i < sizeof LISTS / sizeof *LISTS; i++) listed |= !strcmp(key, LISTS[i]);
        if (!listed) write_comment(file, key, value);
    }
}

void sheet_begin(const Sheet *sheet, const json_t *result) {
    if (sheet->format == FORMAT_JSON) {
        fputs("{\n", sheet->file);
        const char *key;
        json_t *value;
        json_object_foreach((json_t *)result, key, value) {
            if (!strcmp(key, "batch")) continue;
            fprintf(sheet->file, " \"%s\": ", key);
            json_dumpf(value, sheet->file, JSON_ENCODE_ANY);
            fputs(",\n", sheet->file);
        }
        fputs(" \"rows\": [", sheet->file);
        return;
    }
    sheet_comments(sheet->file, result);
    for (int i = 0; sheet->columns[i]; i++)
        if (sheet->format == FORMAT_CSV)
            fprintf(sheet->file, "%s%s", i ? "," : "", sheet->columns[i]);
        else
            fprintf(sheet->file, "%*s", TEXT_WIDTH + 1, sheet->columns[i]);
    fputc('\n', sheet->file);
}

void sheet_record(Sheet *sheet, const json_t *record) {
    if (sheet->format == FORMAT_JSON) {
        fputs(sheet->rows++ ? ",\n  " : "\n  ", sheet->file);
        json_dumpf(record, sheet->file, 0);
        return;
    }
    for (int i = 0; sheet->columns[i]; i++) {
        const json_t *value = json_object_get(record, sheet->columns[i]);
        if (sheet->format == FORMAT_CSV) {
            if (i) fputc(',', sheet->file);
            write_scalar(sheet->file, value, true);
        } else if (json_is_string(value))
            fprintf(sheet->file, " %*s", TEXT_WIDTH, json_string_value(value));
        else
            fprintf(sheet->file, " %*.10g", TEXT_WIDTH, tree_number(record, sheet->columns[i]));
    }
    fputc('\n', sheet->file);
    sheet->rows++;
}

char *sheet_format(const Sheet *sheet, size_t row, const double *values, char *text) {
    bool json = sheet->format == FORMAT_JSON;
    if (json) text = stpcpy(text, row ? ",\n  {" : "\n  {");
    for (int i = 0; sheet->columns[i]; i++) {
        if (sheet->format == FORMAT_TEXT) {
            text += snprintf(text, DECIMAL_SIZE, " %*.10g", TEXT_WIDTH, values[i]);
            continue;
        }
        if (i) *text++ = ',';
        if (json) text = stpcpy(stpcpy(stpcpy(text, "\""), sheet->columns[i]), "\":");
        text = json && !isfinite(values[i]) ? stpcpy(text, "null") : decimal_write(text, values[i]);
    }
    *text++ = json ? '}' : '\n';
    return text;
}

void sheet_end(const Sheet *sheet, bool complete) {
    if (sheet->format == FORMAT_JSON)
        fprintf(sheet->file, "\n ],\n \"complete\": %s\n}\n", complete ? "true" : "false");
    else if (!complete && sheet->format != FORMAT_NPY)
        fputs("# complete = false\n", sheet->file);
}
