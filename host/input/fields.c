/* Splits a row into fields, whatever separates them. */
#include "input/fields.h"

#include "input/number.h"

#include <string.h>

void row_free(Row *row) {
    free(row->fields.at);
}

static char *find_unquoted(char *text, const char *marks) {
    for (bool quoted = false; *text; text++) {
        quoted ^= *text == '"';
        if (!quoted && strchr(marks, *text)) return text;
    }
    return NULL;
}

/* A semicolon or a tab wins over a comma, which is then a decimal mark. Padding around a comma is not one. */
static char choose_separator(char *line) {
    if (find_unquoted(line, ";")) return ';';
    if (find_unquoted(line, "|")) return '|';
    char *tab = find_unquoted(line + strspn(line, " \t"), "\t");
    bool padding = tab && (tab[-1] == ',' || !tab[strspn(tab, " \t")] || tab[strspn(tab, " \t")] == ',');
    if (tab && !padding) return '\t';
    return find_unquoted(line, ",") ? ',' : ' ';
}

evs_status row_split(Row *row, char *line, Fault *fault) {
    /* MATLAB ends a row with a semicolon, and a spreadsheet pads one with separators. */
    size_t length = strlen(line);
    while (length && strchr(" \t;", line[length - 1])) line[--length] = 0;
    row->separator = choose_separator(line);
    row->fields.count = 0;
    Point value;
    bool imaginary, spaced = row->separator == ' ',
                    single = spaced && number_complex(text_trim(line), &value, &imaginary);
    for (char *field = line; field;) {
        if (spaced) field += strspn(field, " \t");
        char *end = single ? NULL : find_unquoted(field, (char[]){row->separator, 0});
        if (end) *end++ = 0;
        field = text_trim(field);
        length = strlen(field);
        if (length >= 2 && strchr("\"'", field[0]) && field[length - 1] == field[0]) {
            field[length - 1] = 0;
            field = text_trim(field + 1);
        }
        PUSH(row->fields, field, fault);
        field = end;
    }
    while (row->fields.count && !*row->fields.at[row->fields.count - 1]) row->fields.count--;
    return EVS_OK;
}

evs_status row_number(Row *row, const Lines *lines, size_t field, Point *value, bool *imaginary,
                      Fault *fault) {
    char *text = row->fields.at[field], shown[48] = "";
    memcpy(shown, text, strnlen(text, sizeof shown - 1));
    if (strchr(text, '.') && !row->decimal_point) row->decimal_point = lines->number;
    if (strchr(text, ',')) {
        bool doubtful = row->separator != ';' && number_could_be_thousands(text, ',');
        size_t *first_line = doubtful ? &row->doubtful_comma : &row->decimal_comma;
        if (!*first_line) *first_line = lines->number;
    }
    for (char *comma = text; (comma = strchr(comma, ','));) *comma = '.';
    if (number_complex(text, value, imaginary)) return EVS_OK;
    return FAIL_LINE(lines, fault, "column %zu holds '%s', which is not a finite number", field + 1, shown);
}

evs_status row_check_marks(const Row *row, const Lines *lines, Fault *fault) {
    if (row->doubtful_comma && !row->decimal_comma) {
        fault_write(fault, "the comma in a number could mark decimals or thousands; write it with a point, "
                           "or separate columns with semicolons");
        return lines_blame(lines, row->doubtful_comma, fault);
    }
    if (row->decimal_comma && row->decimal_point) {
        fault_write(fault,
                    "a number has a decimal comma, and one on line %zu has a point, so either could mark "
                    "thousands; use one of them throughout",
                    row->decimal_point);
        return lines_blame(lines, row->decimal_comma, fault);
    }
    return EVS_OK;
}
