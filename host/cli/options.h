/* The command line and the config file, as text. */
#pragma once
#include "base/memory.h"

#include <stdio.h>

typedef enum {
    CMD_PROFILE,
    CMD_EVAL,
    CMD_COUNT,
    CMD_ROOTS,
    CMD_MODE,
    CMD_TRACK,
    CMD_BOUNDARY,
    CMD_MAP,
    CMD_EXPORT,
    CMD_SELFTEST,
    COMMANDS
} Command;

/* Up to OPT_E0 they are the library's parameters, and from OPT_GAMMA on those are numbers. */
typedef enum {
    OPT_MODEL,
    OPT_KINETICS,
    OPT_UNITS,
    OPT_GAMMA,
    OPT_E_PLUS,
    OPT_Q,
    OPT_EA,
    OPT_VISCOSITY,
    OPT_NU,
    OPT_KAPPA,
    OPT_D,
    OPT_HALF_LENGTH,
    OPT_K,
    OPT_IGNITION_WEIGHT,
    OPT_E_IG,
    OPT_WAVENUMBER,
    OPT_SHEAR,
    OPT_OVERDRIVE,
    OPT_Q0,
    OPT_E0,
    OPT_SYSTEM,
    OPT_CONFIG,
    OPT_RADIUS,
    OPT_INNER_RADIUS,
    OPT_BOX,
    OPT_CIRCLE,
    OPT_NODES,
    OPT_GRID,
    OPT_POINTS,
    OPT_UP_TO_FACTOR,
    OPT_NEAR,
    OPT_VARY,
    OPT_VARY_SECOND,
    OPT_STEPS,
    OPT_WITH_ZND,
    OPT_SOLVE,
    OPT_AT,
    OPT_FIT_LIMIT,
    OPT_RESUME,
    OPT_TOL,
    OPT_THREADS,
    OPT_DEVICE,
    OPT_BACKEND,
    OPT_SIMD,
    OPT_BASIS,
    OPT_METHOD,
    OPT_FORMAT,
    OPT_NO_RECORD,
    OPT_OUTPUT,
    OPT_PLOT,
    OPT_HELP,
    OPT_VERSION,
    OPTIONS
} Option;

typedef struct {
    Command command;      /* COMMANDS if there is none */
    char *value[OPTIONS]; /* NULL if not given */
    size_t line[OPTIONS]; /* in the config file, or 0 for a flag */
} Options;

evs_status options_parse(Options *options, int count, const char **arguments, Fault *fault);
void options_free(Options *options);
const char *options_name(Option option);
const char *options_command_name(Command command);
void options_help(FILE *file, Command command);
/* Puts where the option came from in front of the message, and returns `status`. */
evs_status options_blame(const Options *options, Option option, evs_status status, Fault *fault);
