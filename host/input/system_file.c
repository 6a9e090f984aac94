/* Reads a system file: its header, any walls or Floquet angle, and its rows. */
#include "input/system_file.h"

#include "base/suggest.h"
#include "input/fields.h"
#include "input/number.h"

#include <math.h>
#include <string.h>

enum { VERSION, ORDER, DEGREE, POINTS, KEYS, MAX_ROWS = 1000000 };
static const struct {
    const char *name;
    int low, high;
} HEADER[KEYS] = {
    {"evanscan-system", 1, 2}, {"n", 2, MAX_ORDER}, {"degree", 1, MAX_DEGREE}, {"points", 4, MAX_ROWS}};

void system_file_free(SystemFile *system) {
    free(system->x.at);
    for (int side = 0; side < SIDES; side++) free(system->walls[side].at);
    free(system->coefficients);
}

/* A line "left ...", "right ..." or "floquet ...". `side` is SIDES for the last. */
static evs_status read_end(const Lines *lines, Row *row, char *text, int side, const int header[KEYS],
                           SystemFile *system, Fault *fault) {
    if (header[VERSION] < 2 || !header[ORDER])
        return FAIL_LINE(lines, fault, "walls and periods must come after 'evanscan-system 2' and 'n N'");
    TRY(row_split(row, text, fault));
    size_t needed = side == SIDES ? 1 : header[ORDER];
    if (row->fields.count != needed)
        return FAIL_LINE(lines, fault, "the line has %zu numbers, and needs %zu", row->fields.count, needed);
    if (system->periodic || (side == SIDES && system->walls[LEFT].count + system->walls[RIGHT].count))
        return FAIL_LINE(lines, fault, "a system has either walls or one Floquet angle");
    for (size_t field = 0; field < needed; field++) {
        Point value;
        bool imaginary;
        TRY(row_number(row, lines, field, &value, &imaginary, fault));
        if (side < SIDES)
            PUSH(system->walls[side], value, fault);
        else if (value.im != 0)
            return FAIL_LINE(lines, fault, "the Floquet angle must be real");
        else
            system->angle = value.re;
    }
    system->periodic = side == SIDES;
    return EVS_OK;
}

static evs_status read_header(const Lines *lines, Row *row, char *line, int header[KEYS], SystemFile *system,
                              Fault *fault) {
    static const char *const ENDS[] = {[LEFT] = "left", [RIGHT] = "right", [SIDES] = "floquet"};
    line += strspn(line, "\"'");
    char *end = line + strcspn(line, " \t=:,;|\"'"), *value = end + strspn(end, "\"'");
    value += strspn(value, " \t=:,;|");
    *end = 0;
    /* The row of the columns' names says nothing that the order does not. */
    if (header[VERSION] && same_key(line, "x")) return EVS_OK;
    Suggestion near = {.word = line};
    for (int side = 0; side <= SIDES && header[VERSION]; side++) {
        suggestion_offer(&near, ENDS[side]);
        if (same_key(line, ENDS[side])) return read_end(lines, row, value, side, header, system, fault);
    }
    value += strspn(value, "\"'");
    value[strcspn(value, ",;|\"'")] = 0;
    for (int key = 0; key < KEYS; key++) {
        suggestion_offer(&near, HEADER[key].name);
        if (!same_key(line, HEADER[key].name)) continue;
        double number;
        if (header[key]) return FAIL_LINE(lines, fault, "%s is given twice", HEADER[key].name);
        if (!number_real(text_trim(value), &number) || number != floor(number) || number < HEADER[key].low ||
            number > HEADER[key].high)
            return FAIL_LINE(lines, fault, "%s is '%.20s': this release reads whole numbers from %d to %d",
                             HEADER[key].name, value, HEADER[key].low, HEADER[key].high);
        header[key] = (int)number;
        return EVS_OK;
    }
    /* Anything above the version line is a title. */
    return header[VERSION]
               ? FAIL_LINE(lines, fault, "unknown key '%.40s'%s", line, suggestion_text(&near, ""))
               : EVS_OK;
}

static evs_status read_row(const Lines *lines, Row *row, SystemFile *system, PointList *samples,
                           Fault *fault) {
    size_t entries = (size_t)(system->degree + 1) * system->n * system->n;
    if (row->fields.count != 1 + entries)
        return FAIL_LINE(lines, fault,
                         "the row has %zu numbers, and needs %zu: x, then %d matrices of %d by %d",
                         row->fields.count, 1 + entries, system->degree + 1, system->n, system->n);
    if (system->x.count == MAX_ROWS)
        return FAIL_LINE(lines, fault, "more than the limit of %d rows", MAX_ROWS);
    for (size_t field = 0; field <= entries; field++) {
        Point value;
        bool imaginary;
        TRY(row_number(row, lines, field, &value, &imaginary, fault));
        if (field)
            PUSH(*samples, value, fault);
        else if (value.im != 0 || (system->x.count && value.re < system->x.at[system->x.count - 1]))
            return FAIL_LINE(lines, fault, "x = %g: x must be real and increase from row to row", value.re);
        else
            PUSH(system->x, value.re, fault);
    }
    return EVS_OK;
}

static bool starts_with_number(const char *line) {
    line += strspn(line, "\"' ");
    return *line && strchr("0123456789+-.(", *line);
}

evs_status system_file_read(Lines *lines, SystemFile *system, Fault *fault) {
    SCOPED_BY(row_free) Row row = {0};
    SCOPED PointList samples = {0};
    int header[KEYS] = {0};
    for (;;) {
        char *line;
        TRY(lines_next(lines, &line, fault));
        if (!line) break;
        line = text_trim(text_uncomment(line));
        if (!line[strspn(line, " \t,;")]) continue;
        if (!system->x.count && !starts_with_number(line)) {
            TRY(read_header(lines, &row, line, header, system, fault));
            continue;
        }
        for (int key = 0; key < POINTS; key++)
            if (!header[key])
                return FAIL_LINE(lines, fault,
                                 "the header lacks '%s': a system file starts with the lines "
                                 "'evanscan-system 1', 'n N' and 'degree D'",
                                 HEADER[key].name);
        system->n = header[ORDER];
        system->degree = header[DEGREE];
        TRY(row_split(&row, line, fault));
        TRY(read_row(lines, &row, system, &samples, fault));
    }
    size_t points = system->x.count, square = (size_t)system->n * system->n;
    if (!samples.count || (header[POINTS] && points != (size_t)header[POINTS]))
        return FAIL(fault, EVS_BAD_INPUT, "%.200s has %zu rows of numbers%s", lines->name, points,
                    header[POINTS] ? ", which is not what its header says: it may be cut short" : "");
    NEW(system->coefficients, 2 * samples.count, fault);
    for (size_t i = 0; i < samples.count; i++) {
        size_t point = i / square / (system->degree + 1), power = i / square % (system->degree + 1);
        ((Point *)system->coefficients)[(power * points + point) * square + i % square] = samples.at[i];
    }
    return row_check_marks(&row, lines, fault);
}
