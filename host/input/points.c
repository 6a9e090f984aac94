/* Reads values of lambda, and refuses what could be read in two ways. */
#include "input/points.h"

#include "base/suggest.h"
#include "input/fields.h"
#include "input/header.h"
#include "input/number.h"

#include <math.h>
#include <string.h>
#include <strings.h>

enum { ABSENT = -1 };
/* The library has its own limit, which depends on the problem. */
static const double LARGEST_LAMBDA = 1e50;

typedef struct {
    Lines *lines;
    Row row;
    bool has_header;
    long column[ROLES];
    size_t width;         /* of the header, or else of the first row */
    size_t numbered_line; /* a first row "0,1" or "0", which is how pandas names columns that have no names */
    size_t doubt_line;    /* a line that is a title if a header follows, and a bad row if not */
    Fault doubt;
    /* The last line before the points that was neither a point nor a header that is understood. */
    size_t title_line, title_fields;
    char title[48];
    bool title_misleads; /* as a header, it would say that the columns are not re,im */
    bool title_commented;
} Reader;

static void reader_free(Reader *reader) {
    row_free(&reader->row);
}

/* Takes the row as the header if it names the columns. */
static evs_status try_header(Reader *reader, bool commented, bool *taken, Fault *fault) {
    long column[ROLES] = {ABSENT, ABSENT, ABSENT};
    size_t count = reader->row.fields.count;
    bool twice = false;
    for (size_t i = 0; i < count; i++) {
        Role role = role_of(reader->row.fields.at[i]);
        if (role >= ROLES) continue;
        twice |= column[role] != ABSENT;
        column[role] = (long)i;
    }
    bool pair = column[ROLE_REAL] != ABSENT && column[ROLE_IMAGINARY] != ABSENT,
         prose = reader->row.separator == ' ' && count > 2;
    *taken = pair
                 ? !prose || !commented
                 : column[ROLE_WHOLE] != ABSENT && !commented && (count == 1 || reader->row.separator != ' ');
    if (!*taken && !commented && !prose && (count == 1 || reader->row.separator != ' ') &&
        (column[ROLE_REAL] != ABSENT || column[ROLE_IMAGINARY] != ABSENT))
        return FAIL_LINE(reader->lines, fault,
                         "the header names only one part of lambda; did you mean re,im?");
    if (!*taken) return EVS_OK;
    if (twice) return FAIL_LINE(reader->lines, fault, "the header names a column twice");
    if (pair) column[ROLE_WHOLE] = ABSENT;
    memcpy(reader->column, column, sizeof column);
    reader->has_header = true;
    reader->width = count;
    reader->doubt_line = reader->title_line = 0;
    return EVS_OK;
}

static evs_status read_point(Reader *reader, Point *point, Fault *fault) {
    const Lines *lines = reader->lines;
    size_t count = reader->row.fields.count;
    long column[ROLES] = {0, 1, count == 1 ? 0 : ABSENT};
    if (reader->has_header)
        memcpy(column, reader->column, sizeof column);
    else if (count > 2)
        return FAIL_LINE(lines, fault,
                         "%zu columns without a header are ambiguous: give re,im or one complex number, or "
                         "name the columns re and im",
                         count);
    size_t needed = 1 + (column[ROLE_WHOLE] != ABSENT                 ? column[ROLE_WHOLE]
                         : column[ROLE_REAL] > column[ROLE_IMAGINARY] ? column[ROLE_REAL]
                                                                      : column[ROLE_IMAGINARY]);
    if (reader->width && (count > reader->width || count < (reader->has_header ? needed : reader->width)))
        return FAIL_LINE(lines, fault, "the row has %zu column%s where %zu are expected%s", count,
                         count == 1 ? "" : "s", reader->width,
                         count > reader->width && reader->row.separator == ','
                             ? "; with decimal commas, separate columns with semicolons"
                             : "");
    bool imaginary;
    if (column[ROLE_WHOLE] != ABSENT)
        return row_number(&reader->row, lines, column[ROLE_WHOLE], point, &imaginary, fault);
    Point parts[2];
    for (int role = ROLE_REAL; role <= ROLE_IMAGINARY; role++) {
        TRY(row_number(&reader->row, lines, column[role], &parts[role], &imaginary, fault));
        if (imaginary)
            return FAIL_LINE(
                lines, fault,
                "column %ld holds a complex number: give one in each row, or re and im as two real columns",
                column[role] + 1);
    }
    *point = (Point){parts[ROLE_REAL].re, parts[ROLE_IMAGINARY].re};
    return EVS_OK;
}

/* Whether a line that is no row of numbers could be a damaged one. */
static bool resembles_data(const Row *row) {
    for (size_t i = 0; i < row->fields.count; i++) {
        const char *field = row->fields.at[i];
        double value;
        bool lenient = row->separator == ' ' && row->fields.count > 2;
        if ((!i && *field && strchr("0123456789+-.([{#", *field)) || (!lenient && number_real(field, &value)))
            return true;
        if (!strncasecmp(field, "nan", 3) || same_key(field, "inf") || same_key(field, "na")) return true;
    }
    return false;
}

/* Before the first point, a line may also be a title or the header. */
static evs_status read_first(Reader *reader, Point *point, bool *is_point, Fault *fault) {
    bool taken;
    *is_point = false;
    TRY(try_header(reader, false, &taken, fault));
    if (taken) return EVS_OK;
    bool data_like = resembles_data(&reader->row);
    Row marks = reader->row;
    char *const *fields = reader->row.fields.at;
    if (!reader->has_header && !strcmp(fields[0], "0") &&
        (marks.fields.count == 1 || !strcmp(fields[1], "1")))
        reader->numbered_line = reader->lines->number;
    *is_point = !read_point(reader, point, fault);
    if (*is_point && !reader->has_header) reader->width = reader->row.fields.count;
    if (*is_point) return EVS_OK;
    if (reader->has_header) return EVS_BAD_INPUT;
    reader->row = marks;
    if (data_like && !reader->doubt_line) {
        reader->doubt_line = reader->lines->number;
        reader->doubt = *fault;
    }
    return EVS_OK;
}

static void note_title(Reader *reader, bool commented) {
    const Row *row = &reader->row;
    if (reader->has_header || !row->fields.count || !strncmp(row->fields.at[0], "sep=", 4)) return;

    bool misleads = role_of(row->fields.at[0]) == ROLE_LIKE_IMAGINARY;
    for (size_t i = 0; i < row->fields.count; i++) misleads |= role_of(row->fields.at[i]) == ROLE_POLAR;
    /* A comment is no title, and matters only if it says that the columns are something else. */
    if (commented && !misleads) return;
    reader->title_line = reader->lines->number;
    reader->title_fields = row->fields.count;
    reader->title_misleads = misleads;
    reader->title_commented = commented;
    *reader->title = 0;
    for (size_t i = 0; i < row->fields.count; i++)
        snprintf(reader->title + strlen(reader->title), sizeof reader->title - strlen(reader->title),
                 "%.*s%s", i > 0, &row->separator, row->fields.at[i]);
}

/* Once the points' columns are known, a line that was passed over may turn out to be their header. */
static evs_status judge_title(Reader *reader, Fault *fault) {
    if (!reader->title_line) return EVS_OK;
    if (reader->title_misleads && reader->title_fields == reader->width) {
        fault_write(fault,
                    "the header '%s' does not name the real and the imaginary part: convert the points, and "
                    "name the columns re and im",
                    reader->title);
        return lines_blame(reader->lines, reader->title_line, fault);
    }
    if (reader->title_commented) return EVS_OK;
    fault_write(&reader->lines->warning, "'%s' was taken for a title%s", reader->title,
                reader->width == 2 ? ", and the columns for re,im" : "");
    lines_blame(reader->lines, reader->title_line, &reader->lines->warning);
    return EVS_OK;
}

static evs_status add_point(const Reader *reader, Point point, PointList *points, Fault *fault) {
    if (reader->doubt_line) return FAIL(fault, EVS_BAD_INPUT, "%s", reader->doubt.text);
    if (!(hypot(point.re, point.im) <= LARGEST_LAMBDA))
        return FAIL_LINE(reader->lines, fault, "lambda = %g%+gi is out of range: |lambda| must be at most %g",
                         point.re, point.im, LARGEST_LAMBDA);
    if (points->count == MAX_POINTS)
        return FAIL_LINE(reader->lines, fault,
                         "more than the limit of %d points; split the file, or use --grid", MAX_POINTS);
    PUSH(*points, point, fault);
    return EVS_OK;
}

/* What stands between one pair of brackets: the two parts of a point, or a list of complex numbers. */
static evs_status read_group(Reader *reader, char *text, PointList *points, Fault *fault) {
    TRY(row_split(&reader->row, text, fault));
    size_t count = reader->row.fields.count;
    bool any_imaginary = false, imaginary;
    Point point;
    for (size_t i = 0; i < count; i++)
        any_imaginary |= number_complex(reader->row.fields.at[i], &point, &imaginary) && imaginary;
    for (size_t i = 0; i < count && any_imaginary; i++) {
        TRY(row_number(&reader->row, reader->lines, i, &point, &imaginary, fault));
        TRY(add_point(reader, point, points, fault));
    }
    if (any_imaginary) return EVS_OK;
    if (count != 2)
        return FAIL_LINE(reader->lines, fault,
                         "brackets must hold re,im or complex numbers, and these hold %zu real number%s",
                         count, count == 1 ? "" : "s");
    /* A header that names one column names the pair. */
    Reader pair = *reader;
    pair.has_header &= reader->column[ROLE_WHOLE] == ABSENT;
    pair.width = 2;
    TRY(read_point(&pair, &point, fault));
    if (!reader->width) reader->width = 2;
    return add_point(reader, point, points, fault);
}

static const char OPENING[] = "([{", CLOSING[] = ")]}", BETWEEN_GROUPS[] = "([{)]},; \t\"";

/* Fortran's (re,im) and Mathematica's or Julia's lists. Python's (re+imj) is a plain number. */
static bool is_bracketed(const char *line) {
    line += strspn(line, " \t\"");
    if (*line == '(') return line[strcspn(line, ",)")] == ',' && !strpbrk(line, "ijIJ");
    bool only_brackets = !line[strspn(line, BETWEEN_GROUPS)] && strpbrk(line, "[]{}");
    return only_brackets || ((*line == '{' || *line == '[') && strpbrk(line, "0123456789I"));
}

static evs_status read_groups(Reader *reader, char *line, PointList *points, Fault *fault) {
    for (char *rest = line;;) {
        char *start = rest + strspn(rest, BETWEEN_GROUPS), *end = start + strcspn(start, CLOSING),
             *before = start;
        if (!*start) return EVS_OK;
        while (before > rest && strchr(" \t", before[-1])) before--;
        if (before == rest || !strchr(OPENING, before[-1]) || !*end)
            return FAIL_LINE(reader->lines, fault,
                             "each point must stand whole between brackets, on one line");
        *end = 0;
        TRY(read_group(reader, start, points, fault));
        rest = end + 1;
    }
}

static evs_status read_line(Reader *reader, char *line, PointList *points, Fault *fault) {
    /* NumPy writes its header as a comment. */
    char *start = line + strspn(line, " \t"), mark = *start;
    bool commented =
             !*text_uncomment(start) && (mark == '#' || mark == '%') && !points->count && !reader->has_header,
         is_point = true;
    if (is_bracketed(start)) return read_groups(reader, start, points, fault);
    TRY(row_split(&reader->row, commented ? start + 1 : line, fault));
    if (!reader->row.fields.count) return EVS_OK;
    Point point = {0};
    if (commented)
        TRY(try_header(reader, true, &is_point, fault));
    else
        TRY(points->count ? read_point(reader, &point, fault) : read_first(reader, &point, &is_point, fault));
    if (is_point && !commented) return add_point(reader, point, points, fault);
    note_title(reader, commented);
    return EVS_OK;
}

evs_status points_read(Lines *lines, PointList *points, Fault *fault) {
    SCOPED_BY(reader_free) Reader reader = {.lines = lines};
    for (;;) {
        char *line;
        TRY(lines_next(lines, &line, fault));
        if (!line) break;
        TRY(read_line(&reader, line, points, fault));
    }
    if (reader.doubt_line) return FAIL(fault, EVS_BAD_INPUT, "%s", reader.doubt.text);
    if (!points->count)
        return FAIL(fault, EVS_BAD_INPUT, "%.200s holds no points: it needs rows of re,im", lines->name);
    TRY(judge_title(&reader, fault));
    if (reader.numbered_line && points->count > 1) {
        fault_write(&lines->warning,
                    "the first row was taken for a point, but may be the header that pandas writes; "
                    "if it is a point, put the header re,im above it or write it as 0.0");
        lines_blame(lines, reader.numbered_line, &lines->warning);
    }
    return row_check_marks(&reader.row, lines, fault);
}
