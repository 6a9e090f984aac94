/* Reads "key = value" lines. */
#include "input/config.h"

#include "base/suggest.h"
#include "input/number.h"

#include <string.h>

evs_status config_decimal_comma(char *value, Fault *fault) {
    char *comma = strchr(value, ',');
    if (number_could_be_thousands(value, ','))
        return FAIL(fault, EVS_BAD_INPUT,
                    "the comma in '%s' could mark decimals or thousands; write it with a point or with none",
                    value);
    if (!comma) return EVS_OK;
    double number;
    *comma = '.';
    if (!number_real(value, &number)) *comma = ',';
    return EVS_OK;
}

/* Drops what ends a MATLAB statement or starts an INI comment, and then quotes. */
static char *clean_value(char *value) {
    value = text_trim(value);
    char *closing = *value == '"' || *value == '\'' ? strchr(value + 1, *value) : NULL;
    if (closing && strchr(";", closing[1 + strspn(closing + 1, " \t")])) {
        *closing = 0;
        return text_trim(value + 1);
    }
    for (char *mark = value; (mark = strchr(mark, ';')); mark++)
        if (strchr(" \t;", mark[1]) && !strchr(mark, '=')) {
            *mark = 0;
            break;
        }
    return text_trim(value);
}

static evs_status read_setting(char *line, bool first, ConfigHandler handler, void *data, Fault *fault) {
    line += strspn(line, "-");
    char *mark = strchr(line, '='), *end = mark ? mark : line + strcspn(line, ": \t;,");
    char *value = *end ? end + 1 + strspn(end + 1, " \t:") : end;
    *end = 0;
    value = clean_value(value);
    char *key = clean_value(line);
    double number;
    if (same_key(key, "format_version"))
        return number_real(value, &number) && number == 1
                   ? EVS_OK
                   : FAIL(fault, EVS_BAD_INPUT,
                          "format_version %.20s is not known to this release, which reads version 1", value);
    bool known = true;
    evs_status status = handler(data, key, value, &known, fault);
    /* A first line of plain words that sets nothing is a title. */
    bool title = first && !mark && !known && !strchr("0123456789.+-", *value ? *value : ' ');
    return status == EVS_BAD_INPUT && title ? EVS_OK : status;
}

evs_status config_read(Lines *lines, ConfigHandler handler, void *data, Fault *fault) {
    for (bool first = true;;) {
        char *line;
        TRY(lines_next(lines, &line, fault));
        if (!line)
            return first ? FAIL(fault, EVS_BAD_INPUT,
                                "%.200s holds no settings: it needs 'key = value' lines", lines->name)
                         : EVS_OK;
        line = text_trim(text_uncomment(line));
        if (!*line || *line == ';' || (*line == '[' && line[strlen(line) - 1] == ']')) continue;
        evs_status status = read_setting(line, first, handler, data, fault);
        if (status) return status == EVS_BAD_INPUT ? lines_blame(lines, lines->number, fault) : status;
        first = false;
    }
}
