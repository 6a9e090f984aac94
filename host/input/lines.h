/* Text files as people save them: UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and any line
 * end. */
#pragma once
#include "base/memory.h"

#include <stdio.h>

/* The longest row of a system has 5,121 complex numbers. */
enum { MAX_LINE = 1000000 };

typedef struct {
    FILE *file;
    const char *name;
    unsigned char ahead[4]; /* read to detect the encoding */
    size_t ahead_count, ahead_used;
    size_t unit; /* bytes in a code unit */
    bool big_endian, after_return;
    size_t number;     /* of the current line */
    bool unterminated; /* the file ends within the current line */
    char *buffer;
    Fault warning; /* what a reader passed over or assumed, if anything */
} Lines;

/* The path "-" is standard input. */
evs_status lines_open(Lines *lines, const char *path, Fault *fault);
/* Takes over an open stream. */
evs_status lines_adopt(Lines *lines, FILE *file, const char *name, Fault *fault);
void lines_close(Lines *lines);
/* The next line that is not blank, in ASCII with '?' for other characters; NULL at the end. */
evs_status lines_next(Lines *lines, char **line, Fault *fault);
/* Puts the file's name and a line number in front of the message, and returns EVS_BAD_INPUT. */
evs_status lines_blame(const Lines *lines, size_t number, Fault *fault);
#define FAIL_LINE(lines, fault, ...)                                                                         \
    (fault_write(fault, __VA_ARGS__), lines_blame(lines, (lines)->number, fault), EVS_BAD_INPUT)

/* Both work in place. */
char *text_trim(char *text);
/* Cuts a comment that starts with '#', or with '%' or "//" at the start or after a space or a semicolon. */
char *text_uncomment(char *line);
