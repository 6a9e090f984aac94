/* Reads lines in any Unicode encoding and with any line end, and numbers them for messages. */
#include "input/lines.h"

#include <errno.h>
#include <string.h>

evs_status lines_open(Lines *lines, const char *path, Fault *fault) {
    FILE *file = strcmp(path, "-") ? fopen(path, "rb") : stdin;
    if (!file) return FAIL(fault, EVS_BAD_INPUT, "cannot open %.200s: %s", path, strerror(errno));
    return lines_adopt(lines, file, path, fault);
}

evs_status lines_adopt(Lines *lines, FILE *file, const char *name, Fault *fault) {
    *lines = (Lines){.file = file, .name = name, .unit = 1};
    NEW(lines->buffer, MAX_LINE + 1, fault);
    const unsigned char *first = lines->ahead;
    lines->ahead_count = fread(lines->ahead, 1, sizeof lines->ahead, file);
    if (lines->ahead_count < 2) return EVS_OK;
    /* Without a mark, the zero bytes of the first character give a wide encoding away. */
    lines->big_endian = first[0] == 0 || (first[0] == 0xfe && first[1] == 0xff);
    if (lines->big_endian || first[1] == 0 || (first[0] == 0xff && first[1] == 0xfe)) lines->unit = 2;
    if (lines->unit == 2 && lines->ahead_count == 4 &&
        !(lines->big_endian ? first[0] | first[1] : first[2] | first[3]))
        lines->unit = 4;
    return EVS_OK;
}

void lines_close(Lines *lines) {
    if (lines->file && lines->file != stdin) fclose(lines->file);
    free(lines->buffer);
    *lines = (Lines){0};
}

/* Half a code unit at the end of the file reads as 0, which is refused. */
static long next_unit(Lines *lines) {
    long unit = 0;
    for (size_t i = 0; i < lines->unit; i++) {
        int byte = lines->ahead_used < lines->ahead_count ? lines->ahead[lines->ahead_used++]
                                                          : getc_unlocked(lines->file);
        if (byte == EOF) return i ? 0 : EOF;
        unit = lines->big_endian ? unit << 8 | byte : unit | (long)byte << 8 * i;
    }
    return unit;
}

/* Only the characters that can pass for part of a number matter. */
static char fold(long code) {
    if (code == 0x2212 || code == 0x2013) return '-';
    if (code == 0xa0 || code == 0x202f || code == 0xfeff || code == 0x200b || code == 0x1a || code == '\f')
        return ' ';
    return (char)((code >= ' ' && code < 127) || code == '\t' ? code : '?');
}

/* Any byte that is not part of a UTF-8 sequence counts as Latin-1. */
static void fold_utf8(char *text) {
    char *to = text;
    for (const unsigned char *from = (unsigned char *)text; *from;) {
        int extra = *from >= 0xf0 ? 3 : *from >= 0xe0 ? 2 : *from >= 0xc2, taken = 0;
        long code = *from & (0x3f >> extra);
        while (taken < extra && (from[1 + taken] & 0xc0) == 0x80) code = code << 6 | (from[++taken] & 0x3f);
        bool sequence = extra && taken == extra && code >= 0x80;
        *to++ = fold(sequence ? code : *from);
        from += sequence ? 1 + extra : 1;
    }
    *to = 0;
}

evs_status lines_next(Lines *lines, char **line, Fault *fault) {
    for (long code = 0; code != EOF;) {

        size_t length = 0;
        lines->number++;
        while ((code = next_unit(lines)) != EOF) {
            bool second_half = code == '\n' && lines->after_return;
            lines->after_return = code == '\r';
            if (second_half) continue;
            if (code == '\n' || code == '\r') break;
            if (code == 0)
                return FAIL_LINE(lines, fault,
                                 "this is not a text file, or it is cut short; save it as CSV or plain text");
            if (length == MAX_LINE)
                return FAIL_LINE(lines, fault, "the line is longer than the limit of %d characters",
                                 MAX_LINE);
            lines->buffer[length++] = (char)(lines->unit > 1 ? fold(code) : code);
        }
        if (ferror(lines->file))
            return FAIL(fault, errno == EISDIR ? EVS_BAD_INPUT : EVS_IO_FAILURE, "cannot read %.200s: %s",
                        lines->name, strerror(errno));
        lines->buffer[length] = 0;
        lines->unterminated = code == EOF;
        fold_utf8(lines->buffer);
        *line = lines->buffer;
        if ((*line)[strspn(*line, " \t")]) return EVS_OK;
    }
    *line = NULL;
    return EVS_OK;
}

evs_status lines_blame(const Lines *lines, size_t number, Fault *fault) {
    fault_prefix(fault, "%.200s, line %zu: ", lines->name, number);
    return EVS_BAD_INPUT;
}

char *text_trim(char *text) {
    text += strspn(text, " \t");
    size_t length = strlen(text);
    while (length && (text[length - 1] == ' ' || text[length - 1] == '\t')) length--;
    text[length] = 0;
    return text;
}

/* #N/A, #DIV/0! and their kin are cells that went wrong, and a row with one must not vanish as a comment. */
static bool is_spreadsheet_error(const char *text) {
    size_t length = 1 + strspn(text + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0");
    return length > 3 && (text[length] == '!' || text[length] == '?' || !strncmp(text, "#N/A", 4));
}

char *text_uncomment(char *line) {
    bool quoted = false;
    for (char *at = line; *at; at++) {
        quoted ^= *at == '"';
        bool apart = at == line || strchr(" \t;", at[-1]);
        if (!quoted &&
            ((*at == '#' && !is_spreadsheet_error(at)) || (apart && (*at == '%' || !strncmp(at, "//", 2))))) {
            *at = 0;
            break;
        }
    }
    return line;
}
