/* The commands that compute a whole result and then write it: all but eval and map. */
#include "base/suggest.h"
#include "cli/commands.h"
#include "cli/output.h"
#include "cli/progress.h"
#include "cli/signals.h"
#include "report/plot.h"
#include "report/report.h"

typedef struct {
    Sweep vary, solve;
    size_t steps;
    Numbers at;
    double fit_limit, near[2];
} Study;

static void study_free(Study *study) {
    free(study->at.at);
}

static evs_status read_study(Job *job, Study *study) {
    char *const *value = job->options.value;
    Command command = job->options.command;
    if (command == CMD_MODE)
        return value[OPT_NEAR]
                   ? job_numbers(job, OPT_NEAR, value[OPT_NEAR], ",", study->near)
                   : FAIL(&job->fault, EVS_BAD_INPUT,
                          "mode needs --near RE,IM: a point near one of the zeros that roots gives");
    if (command != CMD_TRACK && command != CMD_BOUNDARY) return EVS_OK;
    TRY(job_sweep(job, OPT_VARY, false, &study->vary));
    TRY(job_count(job, OPT_STEPS, 100000, &study->steps));
    if (command == CMD_BOUNDARY) TRY(job_sweep(job, OPT_SOLVE, false, &study->solve));
    if (value[OPT_FIT_LIMIT])
        TRY(job_numbers(job, OPT_FIT_LIMIT, value[OPT_FIT_LIMIT], "", &study->fit_limit));
    for (char *rest = value[OPT_AT]; rest;) {
        double number;
        TRY(job_numbers(job, OPT_AT, strsep(&rest, ","), "", &number));
        PUSH(study->at, number, &job->fault);
    }
    return EVS_OK;
}

static evs_status compute(Job *job, const Study *study, evs_result **result) {
    const Sweep *vary = &study->vary;
    switch (job->options.command) {
    case CMD_PROFILE: return evs_profile(job->problem, result);
    case CMD_EXPORT: return evs_export(job->problem, result);
    case CMD_SELFTEST: return evs_selftest(job->context, result);
    case CMD_TRACK:
        return evs_track(job->context, job->params, job->region, vary->key, vary->range[0], vary->range[1],
                         study->steps, result);
    case CMD_BOUNDARY:
        return evs_boundary(job->context, job->params, job->region, vary->key, vary->range, study->solve.key,
                            study->solve.range, study->at.count, study->at.at, study->fit_limit, result);
    case CMD_MODE: return evs_mode(job->problem, job->region, study->near[0], study->near[1], result);
    case CMD_COUNT: return evs_count(job->problem, job->region, result);
    default: return evs_roots(job->problem, job->region, result);
    }
}

/* The inviscid wave has zeros without end, so they are tracked only as far out as the viscous ones go. */
static evs_status add_inviscid_track(Job *job, const Study *study, json_t *tree) {
    const json_t *region = json_object_get(tree, "region");
    double reach = 0;
    TREE_EACH (branch, tree, "branches")
        TREE_EACH (point, branch, "points")
            reach = fmax(reach, hypot(tree_number(point, "re"), tree_number(point, "im")));
    if (tree_is(region, "kind", "half_annulus") && reach > 0) {
        evs_region_destroy(job->region);
        TRY(evs_region_half_annulus(job->context, tree_number(region, "inner_radius"),
                                    fmin(2 * reach, tree_number(region, "radius")), &job->region));
    }
    TRY(evs_params_set_model(job->context, job->params, "znd"));
    evs_result *result = NULL;
    evs_status status = compute(job, study, &result);
    json_object_set_new(tree, "znd", job_tree(job, result));
    return status;
}

static void draw(FILE *file, Command command, const json_t *tree) {
    (command == CMD_PROFILE    ? plot_profile
     : command == CMD_MODE     ? plot_mode
     : command == CMD_TRACK    ? plot_track
     : command == CMD_BOUNDARY ? plot_boundary
                               : plot_roots)(file, tree);
    svg_end(file);
}

static evs_status check_with_znd(Job *job, const Study *study) {
    static const char *const VISCOUS[] = {"viscosity", "nu", "kappa", "d", "shear"};
    const char *model = job->options.value[OPT_MODEL];
    bool conflict = model && same_key(model, "znd");
    for (size_t i = 0; i < LENGTH(VISCOUS); i++) conflict |= same_key(study->vary.key, VISCOUS[i]);
    if (conflict && job->options.value[OPT_WITH_ZND])
        return FAIL(&job->fault, EVS_BAD_INPUT,
                    "--with-znd needs the rns model, and a varied parameter that the znd model has too");
    return EVS_OK;
}

evs_status command_batch(Job *job) {
    Fault *fault = &job->fault;
    SCOPED_BY(study_free) Study study = {.fit_limit = NAN};
    TRY(read_study(job, &study));
    TRY(check_with_znd(job, &study));
    signals_catch(job->context);
    SCOPED_BY(output_discard) Output output = {0};
    SCOPED_BY(output_discard) Output plot = {0};
    TRY(output_open(&output, job->options.value[OPT_OUTPUT], fault));
    if (job->options.value[OPT_PLOT]) TRY(output_open(&plot, job->options.value[OPT_PLOT], fault));

    ProgressLine progress = progress_start();
    evs_context_set_progress(job->context, progress_report, &progress);
    evs_result *result = NULL;
    evs_status status = compute(job, &study, &result);
    bool answered = result;
    SCOPED_BY(tree_free) json_t *tree = job_tree(job, result);
    if (tree && !status && job->options.value[OPT_WITH_ZND]) status = add_inviscid_track(job, &study, tree);
    evs_context_set_progress(job->context, NULL, NULL);
    progress_clear(&progress);
    if (!tree) return answered ? FAIL_MEMORY(fault) : job_call(job, status);

    job_warn(tree);
    if (plot.file) draw(plot.file, job->options.command, tree);
    if (job->options.command == CMD_COUNT) {
        json_object_del(tree, "roots");
        json_object_del(tree, "curves");
    }
    report_write(output.file, job->format, tree);
    TRY(output_commit(&output, !status, fault));
    if (plot.file) TRY(output_commit(&plot, !status, fault));
    return job_call(job, status);
}
