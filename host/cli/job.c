/* Turns the options into the library's handles: context, parameters, region and problem. */
#include "cli/job.h"

#include "base/record.h"
#include "base/suggest.h"
#include "input/number.h"
#include "input/system_file.h"

#include <strings.h>

void job_free(Job *job) {
    pool_free(&job->pool);
    evs_problem_destroy(job->problem);
    evs_region_destroy(job->region);
    evs_params_destroy(job->params);
    evs_context_destroy(job->context);
    options_free(&job->options);
}

evs_status job_call(Job *job, evs_status status) {
    return status ? FAIL(&job->fault, status, "%s", evs_context_message(job->context)) : EVS_OK;
}

static evs_status blame(Job *job, Option option, evs_status status) {
    return options_blame(&job->options, option, status, &job->fault);
}

evs_status job_numbers(Job *job, Option option, const char *text, const char *separators, double *values) {
    const char *rest = text;
    for (size_t i = 0;; i++) {
        char field[400];
        size_t length = strcspn(rest, (char[]){separators[i], 0});
        snprintf(field, sizeof field, "%.*s", (int)length, rest);
        if (length >= sizeof field || !number_real(field, &values[i]) || rest[length] != separators[i]) break;
        if (!separators[i]) return EVS_OK;
        rest += length + 1;
    }
    if (*separators)
        fault_write(&job->fault,
                    "'%.60s' is not %zu finite numbers separated by '%s' in that order; see --help", text,
                    strlen(separators) + 1, separators);
    else
        fault_write(&job->fault, "'%.60s' is not a finite number, such as 0.5 or 1e-3", text);
    blame(job, option, EVS_BAD_INPUT);
    return EVS_BAD_INPUT;
}

evs_status job_whole(Job *job, Option option, double value, size_t limit, size_t *whole) {
    if (!(value >= 1 && value <= (double)limit && value == floor(value)))
        return blame(job, option,
                     FAIL(&job->fault, EVS_BAD_INPUT,
                          "%.15g is out of range: it must be a whole number from 1 to the limit of %zu",
                          value, limit));
    *whole = (size_t)value;
    return EVS_OK;
}

evs_status job_count(Job *job, Option option, size_t limit, size_t *value) {
    double number;
    if (!job->options.value[option]) return EVS_OK;
    TRY(job_numbers(job, option, job->options.value[option], "", &number));
    return job_whole(job, option, number, limit, value);
}

/* The parameter that a key names, or OPTIONS. */
static Option wave_option(const char *key) {
    for (Option option = OPT_GAMMA; option <= OPT_E0; option++)
        if (same_key(key, options_name(option))) return option;
    return OPTIONS;
}

evs_status job_sweep(Job *job, Option option, bool sized, Sweep *sweep) {
    const char *text = job->options.value[option], *equals = text ? strchr(text, '=') : NULL;
    if (!equals)
        return FAIL(&job->fault, EVS_BAD_INPUT, "%s needs --%s KEY=FROM:TO%s, such as Ea=2:8%s",
                    options_command_name(job->options.command), options_name(option), sized ? ":N" : "",
                    sized ? ":50" : "");
    snprintf(sweep->key, sizeof sweep->key, "%.*s", (int)(equals - text), text);
    double values[3] = {0, 0, 1};
    TRY(job_numbers(job, option, equals + 1, sized ? "::" : ":", values));
    memcpy(sweep->range, values, sizeof sweep->range);
    Option fixed = wave_option(sweep->key);
    if (fixed != OPTIONS && job->options.value[fixed] && !job->options.line[fixed])
        return FAIL(&job->fault, EVS_BAD_INPUT,
                    "--%s and --%s %s conflict: a parameter is either fixed or varied", options_name(fixed),
                    options_name(option), text);
    return job_whole(job, option, values[2], 100000000, &sweep->size);
}

evs_status job_exclusive(Job *job, Option first, Option last, Option rival) {
    for (Option option = first; option <= last && job->options.value[rival]; option++)
        if (job->options.value[option])
            return FAIL(&job->fault, EVS_BAD_INPUT, "--%s and --%s conflict: give only one of them",
                        options_name(option), options_name(rival));
    return EVS_OK;
}

static evs_status set_context(Job *job) {
    for (Option option = OPT_TOL; option <= OPT_METHOD; option++) {
        const char *text = job->options.value[option], *name = options_name(option);
        double number = 0;
        if (!text) continue;
        if (option < OPT_BACKEND) TRY(job_numbers(job, option, text, "", &number));
        evs_status status = option < OPT_BACKEND ? evs_context_set_number(job->context, name, number)
                                                 : evs_context_set_text(job->context, name, text);
        TRY(blame(job, option, job_call(job, status)));
        if (option == OPT_THREADS) job->threads = (int)number;
    }
    const char *backend = job->options.value[OPT_BACKEND];
    if (backend && !same_key(backend, "auto") && !same_key(backend, "cuda"))
        TRY(job_exclusive(job, OPT_BACKEND, OPT_BACKEND, OPT_DEVICE));
    return EVS_OK;
}

static void params_free(evs_params **params) {
    evs_params_destroy(*params);
}

static evs_status set_wavenumbers(Job *job, evs_params *params, const char *text) {
    double ends[2];
    char range[64];
    TRY(job_numbers(job, OPT_WAVENUMBER, text, ":", ends));
    snprintf(range, sizeof range, "%.15g:%.15g", ends[0], ends[1]);
    return blame(job, OPT_WAVENUMBER,
                 job_call(job, evs_params_set_text(job->context, params, "wavenumber", range)));
}

static evs_status set_params(Job *job) {
    SCOPED_BY(params_free) evs_params *flags = evs_params_create();
    job->params = evs_params_create();
    if (!flags || !job->params) return FAIL_MEMORY(&job->fault);
    for (Option option = OPT_MODEL; option <= OPT_E0; option++) {
        const char *text = job->options.value[option];
        evs_params *params = job->options.line[option] ? job->params : flags;
        double number = 0;
        if (!text) continue;
        if (option == OPT_WAVENUMBER && strchr(text, ':')) {
            TRY(set_wavenumbers(job, params, text));
            continue;
        }
        if (option >= OPT_GAMMA) TRY(job_numbers(job, option, text, "", &number));
        evs_status status = option < OPT_GAMMA
                                ? evs_params_set_text(job->context, params, options_name(option), text)
                                : evs_params_set(job->context, params, options_name(option), number);
        TRY(blame(job, option, job_call(job, status)));
    }
    evs_params_override(job->params, flags);
    return EVS_OK;
}

static evs_status set_region(Job *job) {
    char *const *value = job->options.value;
    double v[4] = {1e-4, 10};
    TRY(job_exclusive(job, OPT_RADIUS, OPT_INNER_RADIUS, OPT_BOX));
    TRY(job_exclusive(job, OPT_RADIUS, OPT_BOX, OPT_CIRCLE));
    if (value[OPT_BOX]) {
        TRY(job_numbers(job, OPT_BOX, value[OPT_BOX], ":,:", v));
        return job_call(job, evs_region_box(job->context, v[0], v[1], v[2], v[3], &job->region));
    }
    if (value[OPT_CIRCLE]) {
        TRY(job_numbers(job, OPT_CIRCLE, value[OPT_CIRCLE], ",,", v));
        return job_call(job, evs_region_circle(job->context, v[0], v[1], v[2], &job->region));
    }
    if (value[OPT_RADIUS] && same_key(value[OPT_RADIUS], "auto")) {
        TRY(job_exclusive(job, OPT_RADIUS, OPT_RADIUS, OPT_INNER_RADIUS));
        return job_call(job, evs_region_half_plane(job->context, &job->region));
    }
    /* The library treats the default region apart, and looks beyond it. */
    if (!value[OPT_RADIUS] && !value[OPT_INNER_RADIUS] && job->options.command != CMD_EVAL) return EVS_OK;
    if (value[OPT_INNER_RADIUS]) TRY(job_numbers(job, OPT_INNER_RADIUS, value[OPT_INNER_RADIUS], "", &v[0]));
    if (value[OPT_RADIUS]) TRY(job_numbers(job, OPT_RADIUS, value[OPT_RADIUS], "", &v[1]));
    return job_call(job, evs_region_half_annulus(job->context, v[0], v[1], &job->region));
}

static evs_status check_format(Job *job) {
    if (job->format == FORMAT_NPY && (job->options.command != CMD_EVAL || !job->options.value[OPT_OUTPUT]))
        return FAIL(&job->fault, EVS_BAD_INPUT,
                    "only eval writes npy, and only to a file: give --output FILE.npy");
    if (job->format != FORMAT_CSV && job->options.value[OPT_NO_RECORD])
        return FAIL(&job->fault, EVS_BAD_INPUT, "--no-record is for CSV, and conflicts with this format");
    return EVS_OK;
}

static evs_status set_format(Job *job) {
    static const char *const NAMES[] = {"text", "csv", "json", "npy"};
    const char *wanted = job->options.value[OPT_FORMAT], *output = job->options.value[OPT_OUTPUT],
               *plot = job->options.value[OPT_PLOT];
    const char *ending = output && strrchr(output, '.') ? strrchr(output, '.') + 1 : "";
    if (plot && (strlen(plot) < 4 || strcasecmp(plot + strlen(plot) - 4, ".svg") != 0))
        return FAIL(&job->fault, EVS_BAD_INPUT,
                    "--plot %.100s: the name must end in .svg, which is the one format drawn", plot);
    if (plot && output && !strcmp(plot, output))
        return FAIL(&job->fault, EVS_BAD_INPUT, "--plot and --output conflict: they name the same file");
    if (output && !*output) return FAIL(&job->fault, EVS_BAD_INPUT, "--output needs a file name");
    Command command = job->options.command;
    job->format = command == CMD_PROFILE || command == CMD_EVAL || command == CMD_MAP ||
                          command == CMD_MODE || job->options.value[OPT_NO_RECORD]
                      ? FORMAT_CSV
                      : FORMAT_TEXT;
    for (Format format = 0; format < LENGTH(NAMES); format++)
        if (same_key(wanted ? wanted : ending, NAMES[format]) &&
            (wanted || format != FORMAT_NPY || command == CMD_EVAL)) {
            job->format = format;
            return check_format(job);
        }
    return wanted ? blame(job, OPT_FORMAT,
                          FAIL(&job->fault, EVS_BAD_INPUT,
                               "unknown format '%.40s': it must be one of text, csv, json, npy", wanted))
                  : EVS_OK;
}

static evs_status load_system(Job *job) {
    const char *path = job->options.value[OPT_SYSTEM], *basis = job->options.value[OPT_BASIS];
    TRY(job_exclusive(job, OPT_MODEL, OPT_E0, OPT_SYSTEM));
    if (basis && !same_key(basis, "kato"))
        return FAIL(&job->fault, EVS_BAD_INPUT,
                    "--basis %.20s and --system conflict: a system always uses Kato's basis", basis);
    SCOPED_BY(lines_close) Lines lines = {0};
    SCOPED_BY(system_file_free) SystemFile system = {0};
    TRY(lines_open(&lines, path, &job->fault));
    TRY(system_file_read(&lines, &system, &job->fault));
    const PointList *walls = system.walls;
    evs_status status = job_call(
        job,
        system.periodic
            ? evs_system_create_periodic(job->context, system.n, system.degree, system.x.count, system.x.at,
                                         system.coefficients, 1, system.angle, &job->problem)
            : evs_system_create_bounded(job->context, system.n, system.degree, system.x.count, system.x.at,
                                        system.coefficients, 1, (int)walls[LEFT].count / system.n,
                                        (const double *)walls[LEFT].at, (int)walls[RIGHT].count / system.n,
                                        (const double *)walls[RIGHT].at, &job->problem));
    if (status) fault_prefix(&job->fault, "%.200s: ", path);
    return status;
}

evs_status job_prepare(Job *job) {
    job->threads = default_threads();
    job->pool = pool_create();
    TRY(set_context(job));
    int cores = usable_cores();
    if (job->threads > cores)
        fprintf(stderr, "evanscan: warning: %d threads share the %d core%s that this process may use%s\n",
                job->threads, cores, cores > 1 ? "s" : "",
                getenv("OMPI_COMM_WORLD_SIZE") ? "; give mpirun --bind-to none, or --map-by slot:PE=N" : "");
    TRY(set_params(job));
    TRY(set_region(job));
    TRY(set_format(job));
    /* A map is resumed from its record. */
    TRY(job_exclusive(job, OPT_NO_RECORD, OPT_NO_RECORD, OPT_RESUME));
    if (job->options.value[OPT_SYSTEM]) return load_system(job);
    Command command = job->options.command;
    return command <= CMD_MODE || command == CMD_EXPORT
               ? job_call(job, evs_detonation_create(job->context, job->params, &job->problem))
               : EVS_OK;
}

json_t *job_tree(const Job *job, evs_result *result) {
    const char *text = result ? evs_result_json(result) : NULL, *path = job->options.value[OPT_SYSTEM];
    json_t *tree = text ? json_loads(text, 0, NULL) : NULL;
    evs_result_destroy(result);
    if (tree && job->options.value[OPT_NO_RECORD]) json_object_set_new(tree, "no_record", json_true());
    if (tree && path) json_object_set_new(json_object_get(tree, "parameters"), "file", record_text(path));
    return tree;
}

void job_warn(const json_t *tree) {
    TREE_EACH (warning, tree, "warnings")
        if (strncmp(json_string_value(warning), "incomplete", 10) != 0)
            fprintf(stderr, "evanscan: warning: %s\n", json_string_value(warning));
}

void tree_free(json_t **tree) {
    json_decref(*tree);
}
