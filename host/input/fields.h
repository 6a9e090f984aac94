/* Rows of numbers, separated by commas, semicolons, tabs, bars or spaces. */
#pragma once
#include "input/lines.h"
#include "plan.h"

typedef struct {
    LIST(char *) fields;
    char separator;
    /* Over the whole file, to refuse what could be read in two ways. Each is a line number, or 0. */
    size_t decimal_comma, decimal_point, doubtful_comma;
} Row;

void row_free(Row *row);
/* Splits a line in place, and drops quotes and empty fields at the end. */
evs_status row_split(Row *row, char *line, Fault *fault);
evs_status row_number(Row *row, const Lines *lines, size_t field, Point *value, bool *imaginary,
                      Fault *fault);
/* To be called at the end of the file. */
evs_status row_check_marks(const Row *row, const Lines *lines, Fault *fault);
