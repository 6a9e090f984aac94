/* Compares the record line by line, finds the columns by their names, and checks each row against the grid.
 */
#include "cli/map_file.h"

#include "input/fields.h"
#include "input/number.h"
#include "report/decimal.h"

enum { COUNT, GROWTH, STATUS, VERDICT, OWN_COLUMNS, MOST_COLUMNS = OWN_COLUMNS + 3 };

/* Resolved parameters may differ in their last bits between machines, and spreadsheets keep 15 digits. */
static const double SAME_NUMBER = 1e-13;

/* Whether a line of the heading decides the rows. The version and the back end may change between runs, and
 * so may the evidence for radii that were found. */
static bool binds(const char *line) {
    static const char *const FREE[] = {
        "# version ", "# backend",       "# simd ",         "# device ",          "# warnings",
        "sep=",       "# half_plane.ev", "# half_plane.ex", "# half_plane.ripple"};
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

/* Where each point finds its own radii, those in the record decide nothing. */
static bool is_found_radius(const char *heading, const char *line, const char *expected) {
    bool found = !strncmp(expected, "# region.", strlen("# region.")) ||
                 !strncmp(expected, "# half_plane.", strlen("# half_plane."));
    return found && strstr(heading, "\n# half_plane.") && !strncmp(line, expected, strcspn(expected, "="));
}

/* `names` gets the line of the columns' names, and stays null if the heading was cut short. */
static evs_status read_heading(Lines *lines, const char *heading, char **names, Fault *fault) {
    for (const char *expected = next_binding(heading); *expected;) {
        char *line;
        TRY(lines_next(lines, &line, fault));
        if (!line) return EVS_OK;
        line = plain_heading_line(line);
        bool ours =
            lines->number > 1 || !strncmp(line, heading, size_min(strlen(line), strlen("# version ")));
        if (lines->unterminated && ours) return EVS_OK;
        if (!*line || !binds(line)) continue;
        /* Files from before the verdict do not record its scope. */
        if (!strncmp(expected, "# scope ", strlen("# scope ")) &&
            strncmp(line, expected, strlen("# scope ")) != 0)
            expected = next_binding(strchr(expected, '\n') + 1);
        if (*expected != '#' && *line != '#') {
            *names = line;
            break;
        }
        if (!same_line(line, expected) && !is_found_radius(heading, line, expected))
            return FAIL(fault, EVS_BAD_INPUT,
                        "cannot resume %.200s, whose parameters differ: line %zu is '%.80s' where this run "
                        "has '%.*s'",
                        lines->name, lines->number, line, (int)strcspn(expected, "\n"), expected);
        expected = next_binding(strchr(expected, '\n') + 1);
    }
    return EVS_OK;
}

/* NaN for a field that is empty or says so. Returns false for anything else that is no number. */
static bool read_field(char *field, double *value) {
    for (char *comma = field; (comma = strchr(comma, ','));) *comma = '.';
    if (number_real(field, value)) return true;
    *value = NAN;
    return !*field || !strcasecmp(field, "nan");
}

/* Where each of the sheet's columns stands in the file. The verdict's place is -1 if it has none. */
typedef struct {
    size_t axes, width; /* the most unstable wavenumber counts as an axis here */
    int places[MOST_COLUMNS];
} Layout;

static evs_status find_columns(const Lines *lines, const Row *names, const Sheet *sheet, Layout *layout,
                               Fault *fault) {
    layout->width = names->fields.count;
    for (size_t column = 0; column < layout->axes + OWN_COLUMNS; column++) {
        layout->places[column] = -1;
        for (size_t i = 0; i < names->fields.count; i++)
            if (!strcasecmp(names->fields.at[i], sheet->columns[column])) layout->places[column] = (int)i;
        if (layout->places[column] < 0 && column != layout->axes + VERDICT)
            return FAIL(fault, EVS_BAD_INPUT,
                        "cannot resume %.200s, whose parameters differ: line %zu has no column %s",
                        lines->name, lines->number, sheet->columns[column]);
    }
    if (layout->width == layout->axes + OWN_COLUMNS - (layout->places[layout->axes + VERDICT] < 0))
        return EVS_OK;
    return FAIL(fault, EVS_BAD_INPUT, "cannot resume %.200s: line %zu has columns that would be lost",
                lines->name, lines->number);
}

static bool is_word(const char *text) {
    return !text[strspn(text, "abcdefghijklmnopqrstuvwxyz_")];
}

/* Whether the row is the grid's row number `index`. `values` gets its numbers. */
static bool read_row(const Row *row, const Layout *layout, const json_t *tree, size_t index, double *values) {
    if (row->fields.count != layout->width) return false;
    for (size_t i = 0; i < layout->axes + OWN_COLUMNS; i++) {
        if (layout->places[i] < 0) continue;
        char *field = row->fields.at[layout->places[i]];
        if (i < layout->axes + STATUS ? !read_field(field, &values[i]) : !is_word(field)) return false;
    }
    for (size_t i = size_min(layout->axes, json_array_size(json_object_get(tree, "vary"))); i-- > 0;) {
        const json_t *axis = json_array_get(json_object_get(tree, "vary"), i);
        size_t size = (size_t)tree_number(axis, "size");
        double from = tree_number(axis, "from"), to = tree_number(axis, "to");
        double expected = from + (to - from) * (double)(index % size) / fmax((double)size - 1, 1);
        if (!(fabs(values[i] - expected) <= SAME_NUMBER * (fabs(from) + fabs(to)))) return false;
        index /= size;
    }
    return !index;
}

static evs_status write_row(const Row *row, const Layout *layout, const double *values, const MapFile *map,
                            Fault *fault) {
    const int *places = layout->places + layout->axes;
    const char *status = row->fields.at[places[STATUS]], *verdict = "unknown";
    if (places[VERDICT] >= 0)
        verdict = row->fields.at[places[VERDICT]];
    else if (values[layout->axes + GROWTH] > tree_number(map->tree, "tol"))
        verdict = "unstable";
    else if (!strcmp(status, "ok"))
        TRY(map->judge(map->user, map->sheet->rows, &verdict));
    for (size_t i = 0; i < layout->axes + STATUS; i++) {
        char text[DECIMAL_SIZE];
        decimal_write(text, values[i]);
        fprintf(map->sheet->file, "%s,", text);
    }
    fprintf(map->sheet->file, "%s,%s\n", status, verdict);
    if (map->cells)
        PUSH(*map->cells, ((Point){values[layout->axes + COUNT], values[layout->axes + GROWTH]}), fault);
    return EVS_OK;
}

evs_status map_file_copy(const char *path, const char *heading, const MapFile *map, Fault *fault) {
    SCOPED_BY(lines_close) Lines lines = {0};
    SCOPED_BY(row_free) Row row = {0};
    Layout layout = {.axes = size_min(json_array_size(json_object_get(map->tree, "vary")) +
                                          (json_object_get(map->tree, "wavenumbers") != NULL),
                                      MOST_COLUMNS - OWN_COLUMNS)};
    char *line = NULL;
    TRY(lines_open(&lines, path, fault));
    TRY(read_heading(&lines, heading, &line, fault));
    if (!line) return EVS_OK;
    TRY(row_split(&row, line, fault));
    TRY(find_columns(&lines, &row, map->sheet, &layout, fault));
    for (;;) {
        double values[MOST_COLUMNS] = {0};
        TRY(lines_next(&lines, &line, fault));
        /* A last line without its end may have been cut short. */
        if (!line || lines.unterminated) break;
        TRY(row_split(&row, line, fault));
        if (!row.fields.count) continue;
        if (!read_row(&row, &layout, map->tree, map->sheet->rows, values))
            return FAIL(fault, EVS_BAD_INPUT, "cannot resume %.200s: line %zu is not row %zu of this grid",
                        lines.name, lines.number, map->sheet->rows + 1);
        if (map->sheet->file) TRY(write_row(&row, &layout, values, map, fault));
        map->sheet->rows++;
    }
    return EVS_OK;
}
