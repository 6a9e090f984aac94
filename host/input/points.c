#include "input/points.h"

#include "base/suggest.h"
#include "input/fields.h"
#include "input/number.h"

#include <math.h>
#include <string.h>
#include <strings.h>

enum { REAL, IMAGINARY, WHOLE, ROLES, ABSENT = -1 };

typedef struct {
    Lines *lines;
    Row row;
    bool has_header;
    long column[ROLES];
    size_t width;      /* of the header, or else of the first row */
    size_t doubt_line; /* a line that is a title if a header follows, and a bad row if not */
    Fault doubt;
} Reader;

static void reader_free(Reader *reader) {
    row_free(&reader->row);
}

/* Knows re, Real part, Re(lambda), lambda_im and the like. */
static int role_of(const char *name) {
    static const char *const NAMES[ROLES][4] = {
        {"re", "real"}, {"im", "imag", "imaginary"}, {"lambda", "lam", "z", "?"}};
    int role = ABSENT;
    for (const char *word = name; *word; word += strspn(word, " _-.()[]")) {
        size_t length = strcspn(word, " _-.()[]");
        int own = length == 4 && !strncasecmp(word, "part", 4) ? role : ABSENT;
        for (int r = 0; r < ROLES; r++)
            for (int i = 0; i < 4 && NAMES[r][i]; i++)
                if (strlen(NAMES[r][i]) == length && !strncasecmp(word, NAMES[r][i], length)) own = r;
        if (own == ABSENT && length) return ABSENT;
        if (length && (role == ABSENT || own != WHOLE)) role = own;
        word += length;
    }
    return role;
}

/* Takes the row as the header if it names the columns. */
static evs_status try_header(Reader *reader, bool commented, bool *taken, Fault *fault) {
    long column[ROLES] = {ABSENT, ABSENT, ABSENT};
    size_t count = reader->row.fields.count;
    bool twice = false;
    for (size_t i = 0; i < count; i++) {
        int role = role_of(reader->row.fields.at[i]);
        if (role == ABSENT) continue;
        twice |= column[role] != ABSENT;
        column[role] = (long)i;
    }
    bool pair = column[REAL] != ABSENT && column[IMAGINARY] != ABSENT,
         prose = reader->row.separator == ' ' && count > 2;
    *taken = pair ? !prose || !commented
                  : column[WHOLE] != ABSENT && !commented && (count == 1 || reader->row.separator != ' ');
    if (!*taken && !commented && !prose && (count == 1 || reader->row.separator != ' ') &&
        (column[REAL] != ABSENT || column[IMAGINARY] != ABSENT))
        return FAIL_LINE(reader->lines, fault,
                         "the header names only one part of lambda; did you mean re,im?");
    if (!*taken) return EVS_OK;
    if (twice) return FAIL_LINE(reader->lines, fault, "the header names a column twice");
    if (pair) column[WHOLE] = ABSENT;
    memcpy(reader->column, column, sizeof column);
    reader->has_header = true;
    reader->width = count;
    reader->doubt_line = 0;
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
    size_t needed = 1 + (column[WHOLE] != ABSENT            ? column[WHOLE]
                         : column[REAL] > column[IMAGINARY] ? column[REAL]
                                                            : column[IMAGINARY]);
    if (reader->width && (count > reader->width || count < (reader->has_header ? needed : reader->width)))
        return FAIL_LINE(lines, fault, "the row has %zu column%s where %zu are expected%s", count,
                         count == 1 ? "" : "s", reader->width,
                         count > reader->width && reader->row.separator == ','
                             ? "; with decimal commas, separate columns with semicolons"
                             : "");
    bool imaginary;
    if (column[WHOLE] != ABSENT)
        return row_number(&reader->row, lines, column[WHOLE], point, &imaginary, fault);
    Point parts[2];
    for (int role = REAL; role <= IMAGINARY; role++) {
        TRY(row_number(&reader->row, lines, column[role], &parts[role], &imaginary, fault));
        if (imaginary)
            return FAIL_LINE(
                lines, fault,
                "column %ld holds a complex number: give one in each row, or re and im as two real columns",
                column[role] + 1);
    }
    *point = (Point){parts[REAL].re, parts[IMAGINARY].re};
    return EVS_OK;
}

/* Whether a line that is no row of numbers could be a damaged one. */
static bool resembles_data(const Row *row) {
    for (size_t i = 0; i < row->fields.count; i++) {
        const char *field = row->fields.at[i];
        double value;
        bool lenient = row->separator == ' ' && row->fields.count > 2;
        if ((!i && *field && strchr("0123456789+-.([#", *field)) || (!lenient && number_real(field, &value)))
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

evs_status points_read(Lines *lines, PointList *points, Fault *fault) {
    SCOPED_BY(reader_free) Reader reader = {.lines = lines};
    for (;;) {
        char *line;
        TRY(lines_next(lines, &line, fault));
        if (!line) break;
        /* NumPy writes its header as a comment. */
        char *start = line + strspn(line, " \t");
        char mark = *start;
        bool commented = !*text_uncomment(start) && (mark == '#' || mark == '%') && !points->count &&
                         !reader.has_header,
             is_point = true;
        TRY(row_split(&reader.row, commented ? start + 1 : line, fault));
        if (commented) TRY(try_header(&reader, true, &is_point, fault));
        if (commented || !reader.row.fields.count) continue;
        Point point = {0};
        TRY(points->count ? read_point(&reader, &point, fault)
                          : read_first(&reader, &point, &is_point, fault));
        if (!is_point) continue;
        if (reader.doubt_line) break;
        if (!(hypot(point.re, point.im) <= 1e8))
            return FAIL_LINE(lines, fault, "lambda = %g%+gi is out of range: |lambda| must be at most 1e8",
                             point.re, point.im);
        if (points->count == MAX_POINTS)
            return FAIL_LINE(lines, fault, "more than the limit of %d points; split the file, or use --grid",
                             MAX_POINTS);
        PUSH(*points, point, fault);
    }
    if (reader.doubt_line) return FAIL(fault, EVS_BAD_INPUT, "%s", reader.doubt.text);
    if (!points->count)
        return FAIL(fault, EVS_BAD_INPUT, "%.200s holds no points: it needs rows of re,im", lines->name);
    return row_check_marks(&reader.row, lines, fault);
}
