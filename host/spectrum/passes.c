/* Prepares the evaluators of many spectra together, searches them in step, and repeats at finer levels. */
#include "spectrum/passes.h"

/* The search aims at this fraction of the tolerance, and never at more than LOOSEST_TARGET of the unit. An
 * unchecked one aims at this fraction of its level's accuracy. */
static const double TARGET_FRACTION = 0.1, LOOSEST_TARGET = 1e-6, UNCHECKED_TARGET_FRACTION = 1e-2;
/* The noise in log D: rounding in the kernels, and at most this much where nodes choose their own steps. */
static const double KERNEL_NOISE = 1e-11, MOST_NOISE = 1e-4;
/* Panels resolve log D to this, or to this many times its noise. The moments are far better than that. */
static const double RESOLUTION = 1e-5, RESOLUTION_PER_NOISE = 10;

static void pass_free(Pass *pass) {
    for (size_t i = 0; i < pass->count; i++) search_free(&pass->searches[i]);
    free(pass->requests);
    free(pass->attempts);
    free(pass->searches);
    free(pass->functions);
    free(pass->fallback_errors);
}

static void set_up_search(const Spectrum *spectrum, Search *search) {
    const Problem *problem = spectrum->problem;
    bool rough = !engine_backend(problem->engine)->uses_plans || !problem_basis(problem)->is_pointwise;
    double accuracy = spectrum_accuracy_level(spectrum).accuracy, unit = model_unit(problem->model);
    search->region = spectrum->region;
    search->real = !problem->model->is_complex;
    search->target =
        fmin(TARGET_FRACTION * spectrum->tol,
             spectrum->want == WANT_UNCHECKED ? UNCHECKED_TARGET_FRACTION * accuracy : LOOSEST_TARGET);
    /* In a large unit the tolerance itself is still the aim, as far as rounding allows. */
    search->target = fmax(search->target * model_aim(problem->model), unit > 1 ? KERNEL_NOISE * unit : 0);
    search->cluster = spectrum->cluster;
    search->count_only = spectrum->count_only;
    search->noise = KERNEL_NOISE + (rough ? fmin(accuracy, MOST_NOISE) : 0);
    search->resolution = fmax(RESOLUTION, RESOLUTION_PER_NOISE * search->noise);
}

static evs_status tabulate(Attempt *attempt, Fault *fault) {
    Spectrum *spectrum = attempt->spectrum;
    TRY(model_check_left(spectrum->problem->model, &spectrum->region, fault));
    if (spectrum->want != WANT_UNCHECKED)
        TRY(problem_discretisation(spectrum->problem,
                                   accuracy_level(spectrum_working_tol(spectrum), spectrum->level),
                                   &attempt->discretisations[COARSE], fault));
    return spectrum_tabulate(spectrum, &attempt->discretisations[FINE], fault);
}

static void tabulate_task(void *data, size_t index) {
    Pass *pass = data;
    Outcome *outcome = &pass->searches[index].outcome;
    outcome->status = tabulate(&pass->attempts[index], &outcome->fault);
}

/* The finer plan takes longer, so it comes first. */
static PlanRequest *request_of(const Pass *pass, size_t index, int stage) {
    return &pass->requests[STAGES_PER_PASS * index + FINE - stage];
}

static evs_status prepare(Pass *pass, Fault *fault) {
    TRY(engine_parallel(pass->engine, pass->count, tabulate_task, pass, fault));
    for (size_t i = 0; i < pass->count; i++)
        for (int stage = 0; stage < STAGES_PER_PASS; stage++)
            *request_of(pass, i, stage) = spectrum_plan_request(
                pass->attempts[i].spectrum,
                pass->searches[i].outcome.status ? NULL : pass->attempts[i].discretisations[stage]);
    TRY(plan_requests_fill(pass->engine, pass->requests, STAGES_PER_PASS * pass->count, fault));
    for (size_t i = 0; i < pass->count; i++) {
        for (int stage = 0; stage < STAGES_PER_PASS; stage++) {
            const PlanRequest *request = request_of(pass, i, stage);
            pass->attempts[i].evaluators[stage] = request->evaluator;
            if (request->outcome.status) pass->searches[i].outcome = request->outcome;
        }
        set_up_search(pass->attempts[i].spectrum, &pass->searches[i]);
        if (!pass->searches[i].outcome.status)
            pass->searches[i].branch_height = pass->attempts[i].discretisations[FINE]->table.branch_height;
    }
    return EVS_OK;
}

void pass_sample_stage(Pass *pass, int stage) {
    for (size_t i = 0; i < pass->count; i++)
        pass->functions[i] = (SampledFunction){.evaluator = pass->attempts[i].evaluators[stage]};
}

evs_status pass_raise_failures(Pass *pass, Fault *fault) {
    for (size_t i = 0; i < pass->count; i++) {
        Outcome *outcome = &pass->searches[i].outcome;
        if (outcome->status && pass->functions[i].far_field.status) *outcome = pass->functions[i].far_field;
        if (outcome->status != EVS_UNRESOLVED) TRY(outcome_raise(outcome, fault));
    }
    return EVS_OK;
}

/* Leaves in the pass the spectra that need a finer level. */
static evs_status run_pass(Pass *pass, Fault *fault) {
    for (size_t i = 0; i < pass->count; i++) {
        search_free(&pass->searches[i]);
        pass->searches[i] = (Search){.outcome.fault.stop = fault->stop};
        pass->attempts[i] = (Attempt){.spectrum = pass->attempts[i].spectrum};
    }
    Sampling sampling = {pass->engine, pass->functions};
    TRY(prepare(pass, fault));
    pass_sample_stage(pass, FINE);
    TRY(zeros_find(pass->searches, pass->count, sampling_sampler(&sampling), fault));
    TRY(pass_raise_failures(pass, fault));
    for (size_t i = 0; i < pass->count; i++) {
        pass->attempts[i].searched = !pass->searches[i].outcome.status;
        TRY(attempt_gather_symmetry_zeros(&pass->attempts[i], &pass->searches[i], fault));
    }
    if (pass->attempts[0].spectrum->want != WANT_UNCHECKED)
        TRY(pass_confirm(pass, sampling_sampler(&sampling), fault));
    size_t remaining = 0;
    for (size_t i = 0; i < pass->count; i++) {
        bool finer = false;
        TRY(attempt_conclude(&pass->attempts[i], &pass->searches[i], &pass->fallback_errors[i], &finer,
                             fault));
        if (!finer) continue;
        pass->attempts[i].spectrum->level++;
        pass->fallback_errors[remaining] = pass->fallback_errors[i];
        pass->attempts[remaining++] = pass->attempts[i];
    }
    for (; pass->count > remaining; pass->count--) search_free(&pass->searches[pass->count - 1]);
    return EVS_OK;
}

evs_status passes_run(Engine *engine, Spectrum *spectra, size_t count, Fault *fault) {
    SCOPED_BY(pass_free) Pass pass = {.engine = engine};
    NEW(pass.requests, STAGES_PER_PASS * count, fault);
    NEW(pass.attempts, count, fault);
    NEW(pass.searches, count, fault);
    NEW(pass.functions, count, fault);
    NEW(pass.fallback_errors, count, fault);
    for (size_t i = 0; i < count; i++)
        if (!spectra[i].outcome.status) pass.attempts[pass.count++].spectrum = &spectra[i];
    while (pass.count) TRY(run_pass(&pass, fault));
    return EVS_OK;
}
