/* A result with one table, written row by row as text, CSV or JSON. */
#pragma once
#include "report/tree.h"

#include <stdio.h>

typedef enum { FORMAT_TEXT, FORMAT_CSV, FORMAT_JSON, FORMAT_NPY } Format;
enum { MAX_COLUMNS = 65, ROW_SIZE = 400 };

typedef struct {
    FILE *file;
    Format format;
    const char *columns[MAX_COLUMNS + 1]; /* ends with NULL */
    size_t rows;
} Sheet;

/* All of the result but its lists of records, as "# name = value" lines; nothing if it has the key
 * "no_record". */
void sheet_comments(FILE *file, const json_t *result);
void sheet_begin(const Sheet *sheet, const json_t *result);
void sheet_record(Sheet *sheet, const json_t *record);
/* A row of numbers as text, in at most ROW_SIZE characters; returns the end. It changes nothing, so threads
 * may format rows side by side. */
char *sheet_format(const Sheet *sheet, size_t row, const double *values, char *text);
void sheet_end(const Sheet *sheet, bool complete);
