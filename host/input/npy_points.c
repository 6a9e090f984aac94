/* NumPy documents the format as numpy.lib.format: a magic word, a version, and a header that is Python text.
 */
#include "input/npy_points.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

enum { LONGEST_HEADER = 4096, SCAN_COLUMNS = 4 };

typedef struct {
    bool swapped, by_columns;
    char kind;   /* f, c or i */
    size_t size; /* of one real number */
    size_t rows, columns;
} Layout;

bool npy_is_next(const Lines *lines) {
    return lines->ahead_count == sizeof lines->ahead && !memcmp(lines->ahead, "\x93NUM", sizeof lines->ahead);
}

static bool read_header(FILE *file, char header[LONGEST_HEADER]) {
    unsigned char start[4], size[4] = {0};
    if (fread(start, 1, sizeof start, file) != sizeof start || memcmp(start, "PY", 2) != 0) return false;
    size_t bytes = start[2] == 1 ? 2 : 4;
    if (fread(size, 1, bytes, file) != bytes || size[2] || size[3]) return false;
    size_t length = size[0] | (size_t)size[1] << 8;
    return length < LONGEST_HEADER && fread(header, 1, length, file) == length;
}

static const char *value_of(const char *header, const char *key) {
    const char *found = strstr(header, key);
    return found ? found + strlen(key) + strspn(found + strlen(key), ": '(") : "";
}

static bool read_layout(const char *header, Layout *layout) {
    const char *type = value_of(header, "'descr'"), *shape = value_of(header, "'shape'");
    if (strlen(type) < 3 || !strchr("<>", type[0]) || !strchr("fci", type[1]) || !*shape) return false;
    char *end;
    *layout = (Layout){(type[0] == '<') != (__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__),
                       *value_of(header, "'fortran_order'") == 'T',
                       type[1],
                       strtoul(type + 2, NULL, 10) / (type[1] == 'c' ? 2 : 1),
                       strtoull(shape, &end, 10),
                       1};
    if (end == shape) layout->rows = 1;
    end += strspn(end, ", ");
    if (*end != ')') layout->columns = strtoull(end, &end, 10);
    bool has_parts = layout->kind != 'c' && (layout->columns == 2 || layout->columns == SCAN_COLUMNS);
    return end[strspn(end, ", ")] == ')' && (layout->size == 4 || layout->size == 8) &&
           (layout->columns == 1 || has_parts);
}

static bool read_number(FILE *file, const Layout *layout, double *value) {
    union {
        unsigned char bytes[8];
        float single;
        double full;
        int32_t small;
        int64_t large;
    } number = {{0}};
    for (size_t i = 0; i < layout->size; i++) {
        int byte = getc_unlocked(file);
        if (byte == EOF) return false;
        number.bytes[layout->swapped ? layout->size - 1 - i : i] = (unsigned char)byte;
    }
    if (layout->kind == 'i')
        *value = layout->size == 4 ? number.small : (double)number.large;
    else
        *value = layout->size == 4 ? number.single : number.full;
    return true;
}

evs_status npy_points_read(Lines *lines, PointList *points, Fault *fault) {
    char header[LONGEST_HEADER] = "";
    Layout layout;
    if (!read_header(lines->file, header) || !read_layout(header, &layout))
        return FAIL(fault, EVS_BAD_INPUT,
                    "%.200s must hold a vector of real or complex numbers, or two real columns re and im",
                    lines->name);
    if (!layout.rows || layout.rows > MAX_POINTS)
        return FAIL(fault, EVS_BAD_INPUT, "%.200s holds %zu points: it needs from 1 to %d", lines->name,
                    layout.rows, MAX_POINTS);
    size_t parts = layout.kind == 'c' ? 2 : layout.columns;
    bool by_columns = layout.by_columns && layout.kind != 'c';
    for (size_t i = 0; i < layout.rows * parts; i++) {
        size_t row = by_columns ? i % layout.rows : i / parts,
               part = by_columns ? i / layout.rows : i % parts;
        double value;
        if (!read_number(lines->file, &layout, &value))
            return FAIL(fault, EVS_BAD_INPUT, "%.200s is cut short", lines->name);
        if (part < 2 && !isfinite(value))
            return FAIL(fault, EVS_BAD_INPUT, "%.200s: point %zu is not finite", lines->name, row + 1);
        if (part == 0) PUSH(*points, ((Point){value, 0}), fault);
        if (part == 1) points->at[row].im = value;
    }
    if (layout.columns == SCAN_COLUMNS)
        fault_write(&lines->warning,
                    "%.200s has four columns, and the first two were taken for re and im, as in a scan",
                    lines->name);
    return EVS_OK;
}
