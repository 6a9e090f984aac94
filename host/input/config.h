/* The file of --config: "key = value" lines. */
#pragma once
#include "input/lines.h"

/* `known` tells whether the key is a real one or looks like a misspelt one. */
typedef evs_status (*ConfigHandler)(void *data, const char *key, char *value, bool *known, Fault *fault);

/* A handler's failure is reported with the line. */
evs_status config_read(Lines *lines, ConfigHandler handler, void *data, Fault *fault);
/* Turns a decimal comma in a single number into a point, and refuses one that could mark thousands. */
evs_status config_decimal_comma(char *value, Fault *fault);
