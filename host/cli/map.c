/* Maps go in rounds: each rank computes a batch of rows, and rank 0 writes them in order. */
#include "base/module.h"
#include "base/platform.h"
#include "base/record.h"
#include "cli/commands.h"
#include "cli/progress.h"
#include "cli/ranks.h"
#include "cli/resume.h"
#include "cli/signals.h"
#include "report/plot.h"

#include <sys/stat.h>

typedef struct {
    Job *job;
    evs_map *map;
    json_t *tree;
    json_t *judged; /* some rows from `first_judged` on, for a file that has no verdicts */
    size_t total, failures, doubts, first_judged;
    const Ranks *ranks; /* NULL in a plain run */
    int rank, size;
    Output output, plot;
    Sheet sheet;
    bool resumable;
    PointList cells;
} Run;

/* What rank 0 tells the others before each round. */
typedef struct {
    evs_status status;
    size_t next, batch;
} Round;

static void run_free(Run *run) {
    output_discard(&run->output);
    output_discard(&run->plot);
    free(run->cells.at);
    json_decref(run->tree);
    json_decref(run->judged);
    evs_map_destroy(run->map);
    if (run->ranks) run->ranks->finish();
}

static evs_status create(Run *run) {
    Job *job = run->job;
    Sweep sweeps[2];
    const char *keys[2], *local_rank = getenv("OMPI_COMM_WORLD_LOCAL_RANK");
    double ranges[4];
    size_t sizes[2], axes = job->options.value[OPT_VARY_SECOND] ? 2 : 1;
    for (size_t i = 0; i < axes; i++) {
        TRY(job_sweep(job, OPT_VARY + i, true, &sweeps[i]));
        keys[i] = sweeps[i].key;
        memcpy(ranges + 2 * i, sweeps[i].range, sizeof sweeps[i].range);
        sizes[i] = sweeps[i].size;
    }
    if (local_rank)
        TRY(job_call(job, evs_context_set_number(job->context, "rank", strtod(local_rank, NULL))));
    TRY(job_call(
        job, evs_map_create(job->context, job->params, job->region, axes, keys, ranges, sizes, &run->map)));
    run->total = sizes[0] * (axes > 1 ? sizes[1] : 1);
    evs_result *result;
    TRY(job_call(job, evs_map_describe(run->map, &result)));
    run->tree = job_tree(job, result);
    if (!run->tree) return FAIL_MEMORY(&job->fault);
    run->sheet =
        (Sheet){.format = job->format, .columns = {tree_varied(run->tree, 0), tree_varied(run->tree, 1)}};
    if (json_object_get(run->tree, "wavenumbers")) run->sheet.columns[axes++] = "wavenumber";
    memcpy(run->sheet.columns + axes, (const char *[]){"count", "growth", "status", "verdict"},
           4 * sizeof(char *));
    return EVS_OK;
}

/* The module speaks to Open MPI's launcher alone. Tasks from another may well be meant as separate jobs. */
static void warn_of_other_launchers(void) {
    static const char *const LAUNCHERS[][2] = {{"PMI_SIZE", "an MPICH launcher"},
                                               {"SLURM_STEP_NUM_TASKS", "srun"}};
    for (size_t i = 0; i < LENGTH(LAUNCHERS); i++) {
        const char *size = getenv(LAUNCHERS[i][0]);
        /* Some set-ups give only the job's size. A batch script has that too, but no step. */
        if (!size && i && getenv("SLURM_PROCID"))
            size = getenv("SLURM_STEP_ID") || !getenv("SLURM_JOB_ID") ? getenv("SLURM_NTASKS") : NULL;
        if (!size || strtol(size, NULL, 10) < 2) continue;
        fprintf(stderr,
                "evanscan: warning: started by %s as one of %.20s tasks, which do not share the work: each "
                "computes the whole map. To share it, use Open MPI's mpirun\n",
                LAUNCHERS[i][1], size);
        return;
    }
}

/* All that decides the rows and where they go, to 12 digits, since machines may round differently. */
static char *describe_job(const Run *run) {
    static const char *const FIELDS[] = {"version", "parameters", "vary",   "region",     "scope",
                                         "tol",     "basis",      "method", "wavenumbers"};
    const char *output = run->job->options.value[OPT_OUTPUT];
    SCOPED_BY(tree_free) json_t *job = json_pack("{s:o}", "output", record_text(output ? output : "-"));
    for (size_t i = 0; i < LENGTH(FIELDS); i++)
        json_object_set(job, FIELDS[i], json_object_get(run->tree, FIELDS[i]));
    return json_dumps(job, JSON_COMPACT | JSON_REAL_PRECISION(12));
}

/* Only rank 0 learns the outcome. */
static evs_status compare_jobs(const Run *run) {
    if (!run->ranks) return EVS_OK;
    SCOPED char *own = describe_job(run);
    SCOPED char *all = run->ranks->gather(own ? own : "");
    if (run->rank) return EVS_OK;
    if (!own) return FAIL_MEMORY(&run->job->fault);
    const char *other = all;
    for (int rank = 0; rank < run->size; rank++, other += strlen(other) + 1) {
        if (!strcmp(other, own)) continue;
        size_t start = 0;
        while (own[start] == other[start]) start++;
        while (start && !strchr(",{", own[start - 1])) start--;
        return FAIL(&run->job->fault, EVS_BAD_INPUT,
                    "the ranks were given different maps: rank %d has %.*s where rank 0 has %.*s. Ranks "
                    "share one map; start separate jobs without mpirun",
                    rank, (int)strcspn(other + start, ",}"), other + start, (int)strcspn(own + start, ",}"),
                    own + start);
    }
    return EVS_OK;
}

static evs_status join_ranks(Run *run) {
    const char *size = getenv("OMPI_COMM_WORLD_SIZE");
    char message[256];
    if (!size) warn_of_other_launchers();
    if (!size || !strcmp(size, "1")) return EVS_OK;
    /* The version text lies in the library, and the module beside that. */
    char folder[PATH_MAX];
    module_folder(evs_version(), folder);
    run->ranks = module_symbol(
        folder, (Module){PLATFORM_MODULE_FILE("evanscan_mpi"), "EVANSCAN_MPI_MODULE", "evs_ranks", true},
        message, sizeof message);
    if (!run->ranks)
        return FAIL(&run->job->fault, EVS_DEVICE_FAILURE, "cannot share the map between ranks: %s", message);
    run->ranks->start(&run->rank, &run->size);
    return EVS_OK;
}

static evs_status judge_row(void *data, size_t row, const char **verdict) {
    Run *run = data;
    size_t batch = (size_t)tree_number(run->tree, "batch"), first = row / batch * batch;
    if (!run->judged || first != run->first_judged) {
        evs_result *result;
        TRY(job_call(run->job, evs_map_rows(run->map, first, size_min(batch, run->total - first), &result)));
        json_decref(run->judged);
        run->judged = job_tree(run->job, result);
        run->first_judged = first;
    }
    *verdict = tree_text(json_array_get(json_object_get(run->judged, "rows"), row - first), "verdict");
    return run->judged ? EVS_OK : FAIL_MEMORY(&run->job->fault);
}

static evs_status open_files(Run *run) {
    Fault *fault = &run->job->fault;
    char *const *value = run->job->options.value;
    const char *path = value[OPT_OUTPUT];
    struct stat target;
    run->resumable = path && run->sheet.format == FORMAT_CSV && strcmp(path, "-") != 0 &&
                     strncmp(path, "/dev/std", 8) != 0 && (stat(path, &target) || S_ISREG(target.st_mode));
    if (value[OPT_RESUME] && !run->resumable)
        return FAIL(fault, EVS_BAD_INPUT, "--resume needs --output with a regular file, in the csv format");
    if (value[OPT_PLOT]) TRY(output_open(&run->plot, value[OPT_PLOT], fault));
    job_warn(run->tree);
    if (run->resumable)
        return resume_open(
            &run->output, path, value[OPT_RESUME],
            &(MapFile){&run->sheet, run->tree, run->plot.file ? &run->cells : NULL, judge_row, run}, fault);
    TRY(output_open(&run->output, path, fault));
    run->sheet.file = run->output.file;
    sheet_begin(&run->sheet, run->tree);
    return EVS_OK;
}

/* This rank's share of a round, as JSON, or else as the digit of a status and its message. */
static char *compute_share(const Run *run, Round round) {
    size_t block = round.next / round.batch + run->rank,
           first = size_min(run->rank ? block * round.batch : round.next, run->total);
    evs_result *result;
    evs_status status =
        evs_map_rows(run->map, first, size_min((block + 1) * round.batch, run->total) - first, &result);
    char *text = NULL;
    if (status && asprintf(&text, "%d%s", status, evs_context_message(run->job->context)) < 0) return NULL;
    if (!status && evs_result_json(result)) text = strdup(evs_result_json(result));
    evs_result_destroy(result);
    return text;
}

static evs_status write_share(Run *run, const char *text) {
    Fault *fault = &run->job->fault;
    if (*text && *text != '{') return FAIL(fault, (evs_status)(*text - '0'), "%s", text + 1);
    SCOPED_BY(tree_free) json_t *share = json_loads(text, 0, NULL);
    if (!share) return FAIL_MEMORY(fault);
    /* A fallback from the GPU shows up as a new warning. */
    if (json_array_size(json_object_get(share, "warnings")) >
        json_array_size(json_object_get(run->tree, "warnings"))) {
        job_warn(share);
        json_object_set(run->tree, "warnings", json_object_get(share, "warnings"));
    }
    TREE_EACH (row, share, "rows") {
        sheet_record(&run->sheet, row);
        if (run->plot.file)
            PUSH(run->cells, ((Point){tree_number(row, "count"), tree_number(row, "growth")}), fault);
        if (!tree_is(row, "status", "ok") && !run->failures++)
            fprintf(stderr, "evanscan: warning: row %zu has no answer: %s\n", run->sheet.rows,
                    tree_text(row, "reason"));
        if (tree_is(row, "status", "ok") && *tree_text(row, "reason") && !run->doubts++)
            fprintf(stderr, "evanscan: warning: in row %zu, and perhaps in later ones, %s: %s\n",
                    run->sheet.rows,
                    tree_is(row, "verdict", "unknown") ? "the verdict is unknown" : "there may be more zeros",
                    tree_text(row, "reason"));
    }
    return output_flush(&run->output, fault);
}

static evs_status run_rounds(Run *run, evs_status status) {
    size_t resumed = run->sheet.rows;
    SCOPED_BY(progress_clear) ProgressLine progress = progress_start();
    for (;;) {
        Round round = {status, run->sheet.rows, (size_t)tree_number(run->tree, "batch")};
        if (run->ranks) run->ranks->broadcast(&round, sizeof round);
        if (round.status || round.next == run->total) return run->rank ? EVS_OK : round.status;
        char *own = compute_share(run, round), *all = run->ranks ? run->ranks->gather(own ? own : "") : NULL;
        const char *text = all ? all : own ? own : "";
        progress_clear(&progress);
        for (int rank = 0; rank < run->size && !run->rank && !status; rank++, text += strlen(text) + 1)
            status = write_share(run, text);
        free(own);
        free(all);
        if (!run->rank)
            progress_report(&progress, (double)(run->sheet.rows - resumed) / (double)(run->total - resumed));
    }
}

evs_status command_map(Job *job) {
    Fault *fault = &job->fault;
    SCOPED_BY(run_free) Run run = {.job = job, .size = 1};
    TRY(create(&run));
    TRY(join_ranks(&run));
    signals_catch(job->context);
    evs_status opened = compare_jobs(&run);
    if (!opened && !run.rank) opened = open_files(&run);
    evs_status status = run_rounds(&run, opened);
    if (run.rank || opened) return status;
    if (run.failures > 1)
        fprintf(stderr, "evanscan: warning: %zu rows have no answer; see the status column\n", run.failures);
    if (status)
        fault_prefix(fault, "stopped%s%.200s: ", run.resumable ? "; --resume continues the rows in " : "",
                     run.resumable ? run.output.path : "");
    if (status == EVS_IO_FAILURE) return status;
    /* The record of a file that can be resumed tells how many rows it lacks. */
    if (!run.resumable) sheet_end(&run.sheet, !status);
    if (!run.resumable)
        TRY(output_commit(&run.output, !status, fault));
    else if (!status)
        TRY(resume_finish(&run.output, job->options.value[OPT_OUTPUT], fault));
    if (!run.plot.file || status) return status;
    if (!plot_map(run.plot.file, run.tree, run.cells.at, run.cells.count)) return FAIL_MEMORY(fault);
    svg_end(run.plot.file);
    return output_commit(&run.plot, true, fault);
}
