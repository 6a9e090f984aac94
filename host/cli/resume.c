/* Reads a map's CSV file back, however it has been saved since, and leaves it ready for more rows. */
#include "cli/resume.h"

#include "input/fields.h"
#include "input/number.h"
#include "report/decimal.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

/* Resolved parameters may differ in their last bits between machines, and spreadsheets keep 15 digits. */
static const double SAME_NUMBER = 1e-13;

/* Whether a line of the heading decides the rows. The version and the back end may change between runs. */
static bool binds(const char *line) {
    static const char *const FREE[] = {"# version ", "# backend",  "# simd ",
                                       "# device ",  "# warnings", "sep="};
    for (size_t i = 0; i < LENGTH(FREE); i++)
        if (!strncmp(line, FREE[i], strlen(FREE[i]))) return false;
    return true;
}

static const char *next_binding(const char *heading) {
    while (*heading && !binds(heading)) heading = strchr(heading, '\n') + 1;
    return heading;
}

/* Undoes what a spreadsheet does to a line of the heading: quotes, padding and another separator. */
static char *plain_heading_line(char *line) {
    char *end = line;
    for (const char *from = line; *from; from++)
        if (*from != '"') *end++ = (char)(strchr(";\t|", *from) ? ',' : *from);
    while (end > line && strchr(", ", end[-1])) end--;
    *end = 0;
    line = text_trim(line);
    end = line;
    for (const char *from = line; *from; from++)
        if (*from != ' ' || *line == '#') *end++ = *from;
    *end = 0;
    return line;
}

static bool same_line(const char *line, const char *expected) {
    size_t length = strcspn(expected, "\n"), name = strcspn(expected, "=\n") + 1;
    if (strlen(line) == length && !strncmp(line, expected, length)) return true;
    double found, wanted = strtod(expected + name, NULL);
    return name <= length && !strncmp(line, expected, name) && number_real(line + name, &found) &&
           fabs(found - wanted) < SAME_NUMBER * fabs(wanted);
}

/* Leaves `complete` false if the heading was cut short. */
static evs_status read_heading(Lines *lines, const char *heading, bool *complete, Fault *fault) {
    for (const char *expected = next_binding(heading); *expected;) {
        char *line;
        TRY(lines_next(lines, &line, fault));
        if (!line) return EVS_OK;
        line = plain_heading_line(line);
        bool ours =
            lines->number > 1 || !strncmp(line, heading, size_min(strlen(line), strlen("# version ")));
        if (lines->unterminated && ours) return EVS_OK;
        if (!*line || !binds(line)) continue;
        if (!same_line(line, expected))
            return FAIL(fault, EVS_BAD_INPUT,
                        "cannot resume %.200s, whose parameters differ: line %zu is '%.80s' where this run "
                        "has '%.*s'",
                        lines->name, lines->number, line, (int)strcspn(expected, "\n"), expected);
        expected = next_binding(strchr(expected, '\n') + 1);
    }
    *complete = true;
    return EVS_OK;
}

/* NaN for a field that is empty or says so. Returns false for anything else that is no number. */
static bool read_field(char *field, double *value) {
    for (char *comma = field; (comma = strchr(comma, ','));) *comma = '.';
    if (number_real(field, value)) return true;
    *value = NAN;
    return !*field || !strcasecmp(field, "nan");
}

/* Whether the row is the grid's row number `index`. `values` gets its numbers. */
static bool read_row(const Row *row, const json_t *tree, size_t index, double values[MAX_COLUMNS]) {
    const json_t *axes = json_object_get(tree, "vary");
    size_t count = json_array_size(axes);
    if (row->fields.count != count + 3 || count + 3 > MAX_COLUMNS) return false;
    for (size_t i = 0; i < count + 2; i++)
        if (!read_field(row->fields.at[i], &values[i])) return false;
    for (size_t i = count; i-- > 0;) {
        const json_t *axis = json_array_get(axes, i);
        size_t size = (size_t)tree_number(axis, "size");
        double from = tree_number(axis, "from"), to = tree_number(axis, "to");
        double expected = from + (to - from) * (double)(index % size) / fmax((double)size - 1, 1);
        if (!(fabs(values[i] - expected) <= SAME_NUMBER * (fabs(from) + fabs(to)))) return false;
        index /= size;
    }
    const char *status = row->fields.at[count + 2];
    return !index && !status[strspn(status, "abcdefghijklmnopqrstuvwxyz_")];
}

/* Copies the whole rows to the sheet, in our own form. A last line without its end may have been cut short.
 */
static evs_status copy_rows(Lines *lines, Sheet *sheet, const json_t *tree, PointList *cells, Fault *fault) {
    SCOPED_BY(row_free) Row row = {0};
    for (;;) {
        char *line;
        double values[MAX_COLUMNS] = {0};
        TRY(lines_next(lines, &line, fault));
        if (!line || lines->unterminated) return EVS_OK;
        TRY(row_split(&row, line, fault));
        if (!row.fields.count) continue;
        if (!read_row(&row, tree, sheet->rows++, values))
            return FAIL(fault, EVS_BAD_INPUT, "cannot resume %.200s: line %zu is not row %zu of this grid",
                        lines->name, lines->number, sheet->rows);
        size_t numbers = row.fields.count - 1;
        for (size_t i = 0; i < numbers; i++) {
            char text[DECIMAL_SIZE];
            decimal_write(text, values[i]);
            fprintf(sheet->file, "%s,", text);
        }
        fprintf(sheet->file, "%s\n", row.fields.at[numbers]);
        if (cells) PUSH(*cells, ((Point){values[numbers - 2], values[numbers - 1]}), fault);
    }
}

/* Replaces the file by a clean copy of what it holds. */
static evs_status rewrite(const char *path, const char *heading, Sheet *sheet, const json_t *tree,
                          PointList *cells, Fault *fault) {
    SCOPED_BY(lines_close) Lines lines = {0};
    SCOPED_BY(output_discard) Output copy = {0};
    bool has_heading = false;
    TRY(lines_open(&lines, path, fault));
    TRY(read_heading(&lines, heading, &has_heading, fault));
    TRY(output_open_draft(&copy, path, fault));
    sheet->file = copy.file;
    fputs(heading, copy.file);
    if (has_heading) TRY(copy_rows(&lines, sheet, tree, cells, fault));
    return output_commit(&copy, true, fault);
}

evs_status resume_open(Output *output, const char *path, bool resume, Sheet *sheet, const json_t *tree,
                       PointList *cells, Fault *fault) {
    SCOPED char *heading = NULL;
    size_t size;
    sheet->file = open_memstream(&heading, &size);
    if (!sheet->file) return FAIL_MEMORY(fault);
    sheet_begin(sheet, tree);
    if (fclose(sheet->file) || !heading) return FAIL_MEMORY(fault);

    *output = (Output){0};
    errno = ENAMETOOLONG;
    if (snprintf(output->path, sizeof output->path, "%s.partial", path) >= (int)sizeof output->path)
        return output_fault(path, fault);
    TRY(output_claim(output, path, fault));
    if (resume ? access(output->path, F_OK) : access(path, F_OK)) output->path[strlen(path)] = 0;
    bool continued = resume && !access(output->path, F_OK);
    if (continued) TRY(rewrite(output->path, heading, sheet, tree, cells, fault));
    sheet->file = output->file = fopen(output->path, continued ? "a" : "w");
    if (!output->file) return output_fault(output->path, fault);
    if (!continued) fputs(heading, output->file);
    return output_flush(output, fault);
}

evs_status resume_finish(Output *output, const char *path, Fault *fault) {
    char target[PATH_MAX];
    if (fsync(fileno(output->file))) return output_fault(output->path, fault);
    if (strcmp(output->path, path) != 0 && rename(output->path, realpath(path, target) ? target : path))
        return output_fault(path, fault);
    return EVS_OK;
}
