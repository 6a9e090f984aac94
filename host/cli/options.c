/* The table of flags, from which come the parser, the help and the config keys. */
#include "cli/options.h"

#include "base/suggest.h"
#include "input/config.h"

#include <popt.h>
#include <string.h>

#define ON(command) (1U << CMD_##command)
#define SINGLE (ON(EVAL) | ON(COUNT) | ON(ROOTS) | ON(MODE))
#define STUDY (ON(TRACK) | ON(BOUNDARY) | ON(MAP))
#define WAVE (SINGLE | STUDY | ON(PROFILE) | ON(EXPORT))
#define ANY (WAVE | ON(SELFTEST))

static const struct {
    const char *name, *summary;
} COMMAND[COMMANDS] = {
    {"profile", "the wave: x, tau, u, e, z, y"},
    {"eval", "log D on a region's boundary, on a grid or at given points"},
    {"count", "the number of zeros of D in a region"},
    {"roots", "the zeros, with their multiplicities and errors"},
    {"mode", "the eigenfunction of one zero"},
    {"track", "the paths of the zeros as one parameter moves"},
    {"boundary", "the curve on which the wave changes stability"},
    {"map", "count and largest growth rate on a grid of waves"},
    {"export", "the wave's eigenvalue problem, as a file for --system"},
    {"selftest", "each usable back end against the reference, with its speed"},
};

/* An argument of "X" or "N" is one number. A heading starts a group in the help. */
static const struct {
    const char *name, *argument;
    unsigned commands;
    const char *help, *heading;
} OPTION[OPTIONS] = {
    [OPT_MODEL] = {"model", "rns|znd", WAVE, "viscous or inviscid (rns)", "The wave"},
    [OPT_KINETICS] = {"kinetics", "shifted|arrhenius", WAVE,
                      "the rate exp(-Ea / (e - e_ig)), or exp(-Ea / e) (shifted)", NULL},
    [OPT_UNITS] = {"units", "paper|classical", WAVE,
                   "of lambda, the transport coefficients, the wavenumber and all results (paper)", NULL},
    [OPT_GAMMA] = {"gamma", "X", WAVE, "ratio of specific heats (1.2)", NULL},
    [OPT_E_PLUS] = {"e-plus", "X", WAVE, "internal energy ahead of the wave (0.0623)", NULL},
    [OPT_Q] = {"q", "X", WAVE, "heat release (0.623)", NULL},
    [OPT_EA] = {"Ea", "X", WAVE, "activation energy (3.1)", NULL},
    [OPT_VISCOSITY] = {"viscosity", "X", WAVE, "sets nu, kappa and d (0.1)", NULL},
    [OPT_NU] = {"nu", "X", WAVE, "viscosity alone", NULL},
    [OPT_KAPPA] = {"kappa", "X", WAVE, "heat conductivity", NULL},
    [OPT_D] = {"d", "X", WAVE, "species diffusivity", NULL},
    [OPT_HALF_LENGTH] = {"half-length", "X", WAVE, "sets k so that the ZND wave has z = 1/2 at x = -X (11)",
                         NULL},
    [OPT_K] = {"k", "X", WAVE, "the reaction rate, directly", NULL},
    [OPT_IGNITION_WEIGHT] = {"ignition-weight", "X", WAVE, "sets e_ig = X e_plus + (1 - X) e_Neumann (0.99)",
                             NULL},
    [OPT_E_IG] = {"e-ig", "X", WAVE, "the ignition threshold, directly", NULL},
    [OPT_WAVENUMBER] =
        {"wavenumber", "X", WAVE,
         "perturbations go as exp(lambda t + i X y) (0); A:B is the most unstable X of a range", NULL},
    [OPT_SHEAR] = {"shear", "X", WAVE, "the shear viscosity as a fraction of nu (0.75)", NULL},
    [OPT_OVERDRIVE] = {"overdrive", "X", WAVE,
                       "classical scales: with --q0 and --E0, replaces --e-plus, --q and --Ea", NULL},
    [OPT_Q0] = {"q0", "X", WAVE, "heat release in units of R T ahead", NULL},
    [OPT_E0] = {"E0", "X", WAVE, "activation energy in the same units", NULL},
    [OPT_SYSTEM] = {"system", "FILE", SINGLE, "your own system in place of a detonation", NULL},
    [OPT_CONFIG] = {"config", "FILE", ANY, "these flags as 'key = value' lines; flags win", NULL},
    [OPT_RADIUS] = {"radius", "X", SINGLE | STUDY,
                    "of the right half annulus (10); auto is the whole half-plane", "The region"},
    [OPT_INNER_RADIUS] = {"inner-radius", "X", SINGLE | STUDY, "of the right half annulus (1e-4)", NULL},
    [OPT_BOX] = {"box", "RE0:RE1,IM0:IM1", SINGLE | STUDY, "a box instead", NULL},
    [OPT_CIRCLE] = {"circle", "RE,IM,R", SINGLE | STUDY, "a circle instead", NULL},
    [OPT_NODES] = {"nodes", "N", ON(EVAL), "so many nodes around the region (400)", "This command"},
    [OPT_GRID] = {"grid", "RE0:RE1:N,IM0:IM1:M", ON(EVAL), "a grid instead", NULL},
    [OPT_POINTS] = {"points", "FILE", ON(EVAL), "the re,im rows of a file instead; - is standard input",
                    NULL},
    [OPT_UP_TO_FACTOR] = {"up-to-factor", NULL, ON(EVAL),
                          "D times an analytic factor without zeros; far faster for a stiff wave", NULL},
    [OPT_NEAR] = {"near", "RE,IM", ON(MODE), "take the zero nearest to this point", NULL},
    [OPT_VARY] = {"vary", "KEY=FROM:TO[:N]", STUDY,
                  "the parameter that moves; map needs N, and takes one or two", NULL},
    [OPT_VARY_SECOND] = {"vary", "KEY=FROM:TO:N", ON(MAP), NULL, NULL},
    [OPT_STEPS] = {"steps", "N", ON(TRACK), "give the paths at N + 1 evenly spaced values", NULL},
    [OPT_WITH_ZND] = {"with-znd", NULL, ON(TRACK), "also track the inviscid zeros, for the plot and the JSON",
                      NULL},
    [OPT_SOLVE] = {"solve", "KEY=FROM:TO", ON(BOUNDARY), "the parameter that is solved for", NULL},
    [OPT_AT] = {"at", "V,V,...", ON(BOUNDARY), "only at these values of the varied parameter", NULL},
    [OPT_FIT_LIMIT] = {"fit-limit", "X", ON(BOUNDARY), "fit up to this value (0.8 of the nose's viscosity)",
                       NULL},
    [OPT_RESUME] = {"resume", NULL, ON(MAP), "continue the CSV file of --output", NULL},
    [OPT_TOL] = {"tol", "X", ANY, "error of ratios of D, and of a zero (1e-6)", "Computing"},
    [OPT_THREADS] = {"threads", "N", ANY, "CPU threads (all)", NULL},
    [OPT_DEVICE] = {"device", "N", ANY, "which GPU (0)", NULL},
    [OPT_BACKEND] = {"backend", "auto|cuda|cpu|reference", ANY, "(auto)", NULL},
    [OPT_SIMD] = {"simd", "avx512|avx2|portable", ANY, "the CPU's instruction set (its best)", NULL},
    [OPT_BASIS] = {"basis", "chart|kato", SINGLE | STUDY, "the far-field basis of a detonation (chart)",
                   NULL},
    [OPT_METHOD] = {"method", "polar|exterior", SINGLE | STUDY,
                    "exterior products run on the reference back end (polar)", NULL},
    [OPT_FORMAT] = {"format", "text|csv|json|npy", ANY,
                    "(by the ending of --output; else csv for profile, eval and map, or text)", "Output"},
    [OPT_NO_RECORD] = {"no-record", NULL, WAVE & ~ON(EXPORT), "CSV with nothing above its header", NULL},
    [OPT_OUTPUT] = {"output", "FILE", ANY, "in place of standard output", NULL},
    [OPT_PLOT] = {"plot", "FILE.svg", WAVE & ~ON(EXPORT), "also draw the result", NULL},
    [OPT_HELP] = {"help", NULL, ANY, "this text", NULL},
    [OPT_VERSION] = {"version", NULL, ANY, "the version", NULL},
};

const char *options_name(Option option) {
    return OPTION[option].name;
}

const char *options_command_name(Command command) {
    return COMMAND[command].name;
}

void options_free(Options *options) {
    for (Option option = 0; option < OPTIONS; option++) free(options->value[option]);
}

void options_help(FILE *file, Command command) {
    if (command == COMMANDS) {
        fputs("Usage: evanscan COMMAND [FLAGS]\n\nFinds the unstable eigenvalues of detonations and other "
              "travelling waves, as zeros of the Evans function D.\n\n",
              file);
        for (Command each = 0; each < COMMANDS; each++)
            fprintf(file, "  %-10s%s\n", COMMAND[each].name, COMMAND[each].summary);
        fputs("\nExample: evanscan roots --Ea 5\n'evanscan COMMAND --help' lists a command's flags.\n", file);
    } else
        fprintf(file, "Usage: evanscan %s [FLAGS]\n\nGives %s. Defaults are in brackets.\n",
                COMMAND[command].name, COMMAND[command].summary);
    const char *heading = NULL;
    for (Option option = 0; option < OPTIONS && command != COMMANDS; option++) {
        if (OPTION[option].heading) heading = OPTION[option].heading;
        if (!OPTION[option].help || !(OPTION[option].commands >> command & 1)) continue;
        if (heading) fprintf(file, "\n%s:\n", heading);
        heading = NULL;
        fprintf(file, "  --%s %-*s %s\n", OPTION[option].name, 31 - (int)strlen(OPTION[option].name),
                OPTION[option].argument ? OPTION[option].argument : "", OPTION[option].help);
    }
    fputs("\nExit status: 0 an answer, 2 bad input, 3 no trustworthy answer, 4 a failure of the device or of "
          "I/O.\n",
          file);
}

evs_status options_blame(const Options *options, Option option, evs_status status, Fault *fault) {
    if (status && options->line[option])
        fault_prefix(fault, "%.200s, line %zu: ", options->value[OPT_CONFIG], options->line[option]);
    else if (status)
        fault_prefix(fault, "--%s: ", OPTION[option].name);
    return status;
}

/* Returns whether there was a suggestion. */
static bool blame_unknown(const char *what, const char *prefix, const char *word, Fault *fault) {
    char name[64];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(word, "="), word);
    Suggestion near = {.word = name + strspn(name, "-")};
    for (Option option = 0; option < OPTIONS; option++) suggestion_offer(&near, OPTION[option].name);
    fault_write(fault, "unknown %s '%s'%s", what, name, suggestion_text(&near, prefix));
    return near.best;
}

static evs_status store(Options *options, Option option, const char *value, size_t line, Fault *fault) {
    if (option == OPT_VARY && options->value[option]) option = OPT_VARY_SECOND;
    if (options->value[option] && strcmp(options->value[option], value) != 0)
        return FAIL(fault, EVS_BAD_INPUT, "%s is given twice, as '%.40s' and '%.40s'", OPTION[option].name,
                    options->value[option], value);
    free(options->value[option]);
    options->value[option] = strdup(value);
    options->line[option] = line;
    return options->value[option] ? EVS_OK : FAIL_MEMORY(fault);
}

typedef struct {
    Options options;
    Lines lines;
} Config;

static void config_free(Config *config) {
    options_free(&config->options);
    lines_close(&config->lines);
}

static evs_status store_setting(void *data, const char *key, char *value, bool *known, Fault *fault) {
    Config *config = data;
    for (Option option = 0; option < OPT_HELP; option++) {
        if (!same_key(key, OPTION[option].name)) continue;
        const char *argument = OPTION[option].argument;
        if (option == OPT_UP_TO_FACTOR && same_key(value, "false")) return EVS_OK;
        if (option == OPT_UP_TO_FACTOR)
            return same_key(value, "true")
                       ? store(&config->options, option, value, config->lines.number, fault)
                       : FAIL(fault, EVS_BAD_INPUT, "%s must be true or false", key);
        if (option == OPT_CONFIG || !argument)
            return FAIL(fault, EVS_BAD_INPUT, "%s can be given only as a flag", key);
        if (!*value) return FAIL(fault, EVS_BAD_INPUT, "%s has no value", key);
        if (!strcmp(argument, "X") || !strcmp(argument, "N")) TRY(config_decimal_comma(value, fault));
        return store(&config->options, option, value, config->lines.number, fault);
    }
    *known = blame_unknown("key", "", key, fault);
    return EVS_BAD_INPUT;
}

static bool any_given(const Options *options, Option first, Option last) {
    for (Option option = first; option <= last; option++)
        if (options->value[option] && !options->line[option]) return true;
    return false;
}

/* Whether the flags make a choice that replaces this line of the config file. The library settles that among
 * the wave's parameters. */
static bool displaced(const Options *flags, Option option) {
    if (flags->value[option] || !(OPTION[option].commands >> flags->command & 1)) return true;
    if (option <= OPT_E0) return any_given(flags, OPT_SYSTEM, OPT_SYSTEM);
    if (option == OPT_SYSTEM) return any_given(flags, OPT_MODEL, OPT_E0);
    if (option == OPT_RADIUS || option == OPT_INNER_RADIUS)
        return any_given(flags, OPT_BOX, OPT_CIRCLE) || any_given(flags, OPT_GRID, OPT_POINTS);
    if (option == OPT_NODES) return any_given(flags, OPT_GRID, OPT_POINTS);
    if (option == OPT_BOX || option == OPT_CIRCLE)
        return any_given(flags, OPT_RADIUS, OPT_CIRCLE) || any_given(flags, OPT_GRID, OPT_POINTS);
    if (option == OPT_GRID || option == OPT_POINTS) return any_given(flags, OPT_RADIUS, OPT_POINTS);
    return option == OPT_VARY_SECOND && any_given(flags, OPT_VARY, OPT_VARY);
}

static evs_status merge_config(Options *options, Fault *fault) {
    SCOPED_BY(config_free) Config config = {0};
    TRY(lines_open(&config.lines, options->value[OPT_CONFIG], fault));
    TRY(config_read(&config.lines, store_setting, &config, fault));
    for (Option option = 0; option < OPTIONS; option++) {
        if (!config.options.value[option] || displaced(options, option)) continue;
        options->value[option] = config.options.value[option];
        options->line[option] = config.options.line[option];
        config.options.value[option] = NULL;
    }
    return EVS_OK;
}

static evs_status find_command(Options *options, const char *word, Fault *fault) {
    Suggestion near = {.word = word};
    for (options->command = 0; options->command < COMMANDS; options->command++) {
        if (!strcmp(word, COMMAND[options->command].name)) return EVS_OK;
        suggestion_offer(&near, COMMAND[options->command].name);
    }
    return FAIL(fault, EVS_BAD_INPUT, "unknown command '%.60s'%s", word,
                near.best ? suggestion_text(&near, "") : "; see 'evanscan --help'");
}

static void parser_free(poptContext *parser) {
    poptFreeContext(*parser);
}

evs_status options_parse(Options *options, int count, const char **arguments, Fault *fault) {
    struct poptOption table[OPTIONS + 1] = {{0}};
    for (Option option = 0; option < OPTIONS; option++)
        table[option] = (struct poptOption){OPTION[option].name, option == OPT_HELP ? 'h' : 0,
                                            OPTION[option].argument ? POPT_ARG_STRING : POPT_ARG_NONE,
                                            .val = (int)option + 1};
    SCOPED_BY(parser_free)
    poptContext parser = poptGetContext(NULL, count, arguments, table, POPT_CONTEXT_NO_EXEC);
    if (!parser) return FAIL_MEMORY(fault);
    *options = (Options){.command = COMMANDS};
    for (int code; (code = poptGetNextOpt(parser)) != -1;) {
        if (code == POPT_ERROR_BADOPT) {
            blame_unknown("flag", "--", poptBadOption(parser, 0), fault);
            return EVS_BAD_INPUT;
        }
        if (code < 0)
            return FAIL(fault, EVS_BAD_INPUT, "%.60s: %s", poptBadOption(parser, 0), poptStrerror(code));
        SCOPED char *value = poptGetOptArg(parser);
        TRY(store(options, code - 1, value && OPTION[code - 1].argument ? value : "", 0, fault));
    }
    const char *word = poptGetArg(parser);
    if (word) TRY(find_command(options, word, fault));
    if (options->value[OPT_HELP] || options->value[OPT_VERSION]) return EVS_OK;
    if (!word) return FAIL(fault, EVS_BAD_INPUT, "no command is given; see 'evanscan --help'");
    if (poptPeekArg(parser))
        return FAIL(fault, EVS_BAD_INPUT, "unexpected argument '%.60s'", poptPeekArg(parser));
    for (Option option = 0; option < OPTIONS; option++)
        if (options->value[option] && !(OPTION[option].commands >> options->command & 1))
            return FAIL(fault, EVS_BAD_INPUT, "%s takes no %s--%s; see 'evanscan %s --help'", word,
                        option == OPT_VARY_SECOND ? "second " : "", OPTION[option].name, word);
    return options->value[OPT_CONFIG] ? merge_config(options, fault) : EVS_OK;
}
