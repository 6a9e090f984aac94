#include "cli/resume.h"

#include "input/number.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

/* Whether a line of the heading decides the rows. The version and the back end may change between runs. */
static bool binds(const char *line) {
    static const char *const FREE[] = {"# version ", "# backend", "# simd ", "# device ", "# warnings"};
    for (size_t i = 0; i < LENGTH(FREE); i++)
        if (!strncmp(line, FREE[i], strlen(FREE[i]))) return false;
    return true;
}

static const char *next_binding(const char *heading) {
    while (*heading && !binds(heading)) heading = strchr(heading, '\n') + 1;
    return heading;
}

/* Resolved parameters may differ in their last bits between machines. */
static bool same_line(const char *line, const char *expected) {
    size_t length = strcspn(expected, "\n") + 1, name = strcspn(expected, "=\n") + 1;
    if (!strncmp(line, expected, length)) return true;
    if (name == length || strncmp(line, expected, name) != 0) return false;
    char *end;
    double found = strtod(line + name, &end), wanted = strtod(expected + name, NULL);
    return *end == '\n' && fabs(found - wanted) < 1e-13 * fabs(wanted);
}

/* Whether the line is the grid's row number `index`. */
static bool read_row(char *line, const json_t *tree, size_t index, Point *cell) {
    const json_t *axes = json_object_get(tree, "vary");
    size_t count = json_array_size(axes);
    char *fields[MAX_COLUMNS] = {0};
    for (size_t i = 0; i < count + 3 && i < MAX_COLUMNS; i++)
        if (!(fields[i] = strsep(&line, ","))) return false;
    for (size_t i = count; i-- > 0;) {
        const json_t *axis = json_array_get(axes, i);
        size_t size = (size_t)tree_number(axis, "size");
        double from = tree_number(axis, "from"), to = tree_number(axis, "to"), value;
        double expected = from + (to - from) * (double)(index % size) / fmax((double)size - 1, 1);
        if (!number_real(fields[i], &value) || fabs(value - expected) > 1e-13 * (fabs(from) + fabs(to)))
            return false;
        index /= size;
    }
    if (!number_real(fields[count], &cell->re)) cell->re = NAN;
    if (!number_real(fields[count + 1], &cell->im)) cell->im = NAN;
    return !line && !index;
}

/* Sets `kept` to the length of the heading and the whole rows, or to 0 if the heading itself was cut short.
 */
static evs_status read_back(Output *output, const char *heading, Sheet *sheet, const json_t *tree,
                            PointList *cells, off_t *kept, Fault *fault) {
    char line[1024];
    const char *expected = next_binding(heading);
    for (size_t number = 1; fgets(line, sizeof line, output->file); number++) {
        bool whole = strchr(line, '\n');
        if (!whole && feof(output->file) &&
            (number > 1 || !strncmp(line, heading, size_min(strlen(line), 10))))
            break;
        if (*expected && !binds(line)) continue;
        if (*expected && !same_line(line, expected))
            return FAIL(
                fault, EVS_BAD_INPUT,
                "cannot resume %.200s, whose parameters differ: line %zu is '%.*s' where this run has '%.*s'",
                output->path, number, (int)size_min(strcspn(line, "\r\n"), 80), line,
                (int)strcspn(expected, "\n"), expected);
        Point cell;
        if (*expected)
            expected = next_binding(strchr(expected, '\n') + 1);
        else if (!whole || !read_row(line, tree, sheet->rows++, &cell))
            return FAIL(fault, EVS_BAD_INPUT, "cannot resume %.200s: line %zu is not row %zu of this grid",
                        output->path, number, sheet->rows);
        else if (cells)
            PUSH(*cells, cell, fault);
        if (!*expected) *kept = ftello(output->file);
    }
    return ferror(output->file)
               ? FAIL(fault, EVS_IO_FAILURE, "cannot read %.200s: %s", output->path, strerror(errno))
               : EVS_OK;
}

static evs_status open_locked(Output *output, const char *path, bool resume, Fault *fault) {
    *output = (Output){0};
    errno = ENAMETOOLONG;
    if (snprintf(output->path, sizeof output->path, "%s.partial", path) >= (int)sizeof output->path)
        return output_fault(path, fault);
    if (resume ? access(output->path, F_OK) : access(path, F_OK)) output->path[strlen(path)] = 0;
    output->file = fopen(output->path, "a+");
    if (!output->file) return output_fault(output->path, fault);
    if (flock(fileno(output->file), LOCK_EX | LOCK_NB) && errno == EWOULDBLOCK)
        return FAIL(fault, EVS_IO_FAILURE, "another run is writing %.200s", output->path);
    return EVS_OK;
}

evs_status resume_open(Output *output, const char *path, bool resume, Sheet *sheet, const json_t *tree,
                       PointList *cells, Fault *fault) {
    SCOPED char *heading = NULL;
    size_t size;
    sheet->file = open_memstream(&heading, &size);
    if (!sheet->file) return FAIL_MEMORY(fault);
    sheet_begin(sheet, tree);
    if (fclose(sheet->file) || !heading) return FAIL_MEMORY(fault);
    TRY(open_locked(output, path, resume, fault));
    sheet->file = output->file;
    off_t kept = 0;
    rewind(output->file);
    if (resume) TRY(read_back(output, heading, sheet, tree, cells, &kept, fault));
    if (ftruncate(fileno(output->file), kept) || fseeko(output->file, kept, SEEK_SET))
        return output_fault(output->path, fault);
    if (!kept) fputs(heading, output->file);
    return output_flush(output, fault);
}

evs_status resume_finish(Output *output, const char *path, Fault *fault) {
    char target[PATH_MAX];
    if (fsync(fileno(output->file))) return output_fault(output->path, fault);
    if (strcmp(output->path, path) != 0 && rename(output->path, realpath(path, target) ? target : path))
        return output_fault(path, fault);
    return EVS_OK;
}
