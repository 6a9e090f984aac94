/* A pass finds the zeros at one level, confirms them at the level below and under each of the model's doubts,
 * and then delivers them, refuses them, or sends the spectrum up a level for another pass. */
#include "spectrum/spectrum.h"

#include "spectrum/pinned.h"
#include "spectrum/sampling.h"

/* A zero's error counts its move to the coarser level this many times, though that level's error is some
 * thirty times the finer one's. */
static const double LEVEL_WEIGHT = 2;
/* The search aims at this share of the tolerance, and never at more than LOOSEST_TARGET of the unit. An
 * unchecked one aims at this share of its level's accuracy. */
static const double TARGET_SHARE = 0.1, LOOSEST_TARGET = 1e-6, UNCHECKED_TARGET_SHARE = 1e-2;
/* The noise in log D: rounding in the kernels, and at most this much where nodes choose their own steps. */
static const double KERNEL_NOISE = 1e-11, MOST_NOISE = 1e-4;
/* Panels resolve log D to this, or to this many times its noise. The moments are far better than that. */
static const double RESOLUTION = 1e-5, RESOLUTION_PER_NOISE = 10;
/* The reference's adaptive steps make its error jump from node to node, which quadrature must see as small.
 */
static const double LOOSEST_REFERENCE = 1e-6;
/* Another level is worth trying only if the last one divided the worst error by this much. */
static const double PROGRESS = 3;
/* A doubt is tried with its sign reversed too if the contour is within this many times its size of a zero. */
static const double REVERSAL_REACH = 1e3;

/* A zero of multiplicity STAR_RAYS splits by about this many times that root of the accuracy. */
static const double STAR_MARGIN = 10, STAR_RAYS = 4;

enum { COARSE, FINE, STAGES_PER_PASS };

/* One spectrum's part in a pass. */
typedef struct {
    Spectrum *spectrum;
    Resolution *resolutions[STAGES_PER_PASS];
    Evaluator *evaluators[STAGES_PER_PASS];

    bool searched;                   /* the search itself succeeded, whatever the checks then said */
    double level_error, doubt_error; /* the most that the levels, and all doubts together, add to a zero's */
    int worst_variant;
    double worst_doubt_error;
} Attempt;

typedef struct {
    Engine *engine;
    size_t count;
    int variant;   /* that is being confirmed */
    Order *orders; /* STAGES_PER_PASS for each spectrum */

    /* These run parallel. */
    Attempt *attempts;
    Search *searches;
    SampledFunction *functions;
    double *fallback_errors; /* the worst error of an answer that was delivered and may be bettered, or 0 */
} Pass;

static void pass_free(Pass *pass) {
    for (size_t i = 0; i < pass->count; i++) search_free(&pass->searches[i]);
    free(pass->orders);
    free(pass->attempts);
    free(pass->searches);
    free(pass->functions);
    free(pass->fallback_errors);
}

void spectrum_free(Spectrum *spectrum) {
    free(spectrum->zeros.at);
    spectrum->zeros = (Zeros){0};
}

static double working_tol(const Spectrum *spectrum) {
    return spectrum->problem->engine->active == BACKEND_REFERENCE ? fmin(spectrum->tol, LOOSEST_REFERENCE)
                                                                  : spectrum->tol;
}

Fineness spectrum_fineness(const Spectrum *spectrum) {
    return level_fineness(working_tol(spectrum), spectrum->level + (spectrum->want != WANT_UNCHECKED));
}

evs_status spectrum_solve_wave(const Spectrum *spectrum, Fault *fault) {
    Resolution *resolution;
    return problem_resolution(spectrum->problem, level_fineness(working_tol(spectrum), spectrum->level),
                              &resolution, fault);
}

static evs_status tabulate(Attempt *attempt, Fault *fault) {
    Spectrum *spectrum = attempt->spectrum;
    Problem *problem = spectrum->problem;
    TRY(model_check_left(problem->model, &spectrum->region, fault));
    if (spectrum->want != WANT_UNCHECKED)
        TRY(problem_resolution(problem, level_fineness(working_tol(spectrum), spectrum->level),
                               &attempt->resolutions[COARSE], fault));
    TRY(problem_resolution(problem, spectrum_fineness(spectrum), &attempt->resolutions[FINE], fault));
    Domain domain = {spectrum->region, spectrum->home ? *spectrum->home : spectrum->region, .analytic = true};
    evs_status status = model_choose_modes(problem->model, &attempt->resolutions[FINE]->table, &domain,
                                           &spectrum->modes, fault);
    spectrum->region_refused = status == EVS_UNRESOLVED;
    return status;
}

static Order order_for(const Spectrum *spectrum, Resolution *resolution) {
    return (Order){resolution, FOR_ZEROS, spectrum->modes,
                   .radius = fmax(spectrum->reach, region_reach(&spectrum->region))};
}

evs_status spectrum_evaluator(Spectrum *spectrum, Evaluator **evaluator, Fault *fault) {
    Attempt attempt = {.spectrum = spectrum};
    TRY(tabulate(&attempt, fault));
    Order order = order_for(spectrum, attempt.resolutions[FINE]);
    return resolution_evaluator(order.resolution, spectrum->problem->engine, order.purpose, order.modes,
                                order.radius, evaluator, fault);
}

static void set_up_search(const Spectrum *spectrum, Search *search) {
    const Problem *problem = spectrum->problem;
    bool rough = problem->engine->active == BACKEND_REFERENCE || problem_uses_kato(problem);
    double accuracy = spectrum_fineness(spectrum).accuracy, unit = model_unit(problem->model);
    search->region = spectrum->region;
    search->real = !problem->model->is_complex;
    search->target =
        fmin(TARGET_SHARE * spectrum->tol,
             spectrum->want == WANT_UNCHECKED ? UNCHECKED_TARGET_SHARE * accuracy : LOOSEST_TARGET);
    /* In a large unit the tolerance itself is still the aim, as far as rounding allows. */
    search->target = fmax(search->target * fmin(unit, 1), unit > 1 ? KERNEL_NOISE * unit : 0);
    search->cluster = spectrum->cluster;
    search->count_only = spectrum->count_only;
    search->noise = KERNEL_NOISE + (rough ? fmin(accuracy, MOST_NOISE) : 0);
    search->resolution = fmax(RESOLUTION, RESOLUTION_PER_NOISE * search->noise);
}

static void tabulate_task(void *data, size_t index) {
    Pass *pass = data;
    Outcome *outcome = &pass->searches[index].outcome;
    outcome->status = tabulate(&pass->attempts[index], &outcome->fault);
}

/* The finer plan takes longer, so it comes first. */
static Order *order_of(const Pass *pass, size_t index, int stage) {
    return &pass->orders[STAGES_PER_PASS * index + FINE - stage];
}

static evs_status prepare(Pass *pass, Fault *fault) {
    TRY(engine_parallel(pass->engine, pass->count, tabulate_task, pass, fault));
    for (size_t i = 0; i < pass->count; i++)
        for (int stage = 0; stage < STAGES_PER_PASS; stage++)
            *order_of(pass, i, stage) =
                order_for(pass->attempts[i].spectrum,
                          pass->searches[i].outcome.status ? NULL : pass->attempts[i].resolutions[stage]);
    TRY(orders_fill(pass->engine, pass->orders, STAGES_PER_PASS * pass->count, fault));
    for (size_t i = 0; i < pass->count; i++) {
        for (int stage = 0; stage < STAGES_PER_PASS; stage++) {
            const Order *order = order_of(pass, i, stage);
            pass->attempts[i].evaluators[stage] = order->evaluator;
            if (order->outcome.status) pass->searches[i].outcome = order->outcome;
        }
        set_up_search(pass->attempts[i].spectrum, &pass->searches[i]);
        if (!pass->searches[i].outcome.status)
            pass->searches[i].branch_height = pass->attempts[i].resolutions[FINE]->table.branch_height;
    }
    return EVS_OK;
}

static void sample_stage(Pass *pass, int stage) {
    for (size_t i = 0; i < pass->count; i++)
        pass->functions[i] = (SampledFunction){.evaluator = pass->attempts[i].evaluators[stage]};
}

/* Ends the batch if one search met anything worse than the lack of an answer. */
static evs_status raise_failures(Pass *pass, Fault *fault) {
    for (size_t i = 0; i < pass->count; i++) {
        Outcome *outcome = &pass->searches[i].outcome;
        if (outcome->status && pass->functions[i].far_field.status) *outcome = pass->functions[i].far_field;
        if (outcome->status != EVS_UNRESOLVED) TRY(outcome_raise(outcome, fault));
    }
    return EVS_OK;
}

/* An error splits a multiple zero into a star. If the region is narrow enough, every ray of both
 * approximations may end outside it, and their counts agree on nothing. */
static evs_status check_narrow_regions(Pass *pass, Fault *fault) {
    for (size_t i = 0; i < pass->count; i++) {
        Search *search = &pass->searches[i];
        const Evaluator *fine = pass->attempts[i].evaluators[FINE];
        if (search->outcome.status || search->skip) continue;
        Region box = region_bounds(&search->region);
        double star = STAR_MARGIN * pow(fine->accuracy, 1.0 / STAR_RAYS) / fine->model->time_scale;
        /* Around a zero that has been divided out, the frames meet at an angle that is all error. */
        bool alike = true, around_origin = fine->model->zero_at_origin && region_reach(&box) < star;
        if (fmin(box.a1 - box.a0, box.b1 - box.b0) > star || around_origin) continue;
        search->outcome.status = sampling_compare_angles(pass->engine, fine, pass->functions[i].evaluator,
                                                         &search->region, &alike, &search->outcome.fault);
        if (!alike)
            search->outcome.status = FAIL(&search->outcome.fault, EVS_UNRESOLVED,
                                          "the region is so narrow that D is lost in its own error on the "
                                          "contour, as next to a multiple zero");
    }
    return fault_poll(fault);
}

static bool needs_variant(const Spectrum *spectrum, const Search *search, int variant) {
    const Model *model = spectrum->problem->model;
    double size =
        model_doubt_size(model, variant, spectrum_fineness(spectrum), region_reach(&spectrum->region));
    double reach = REVERSAL_REACH * size / model->time_scale,
           room = fmin(search->clearance, region_contour(&search->region, false).scale / PANEL_NODES);
    /* Far out, an empty region with no zero near its edge stays empty, and its plans are costly. */
    if (!search->count && room > fmax(reach, 1 / model->time_scale)) return false;
    /* A zero just outside may move away under one sign of the doubt, and come in under the other. */
    return size > 0 && (variant > 0 || search->clearance < reach);
}

static evs_status order_variant(const Spectrum *spectrum, int variant, Order *order, Fault *fault) {
    Fineness fineness = spectrum_fineness(spectrum);
    Resolution *resolution;
    fineness.variant = variant;
    TRY(problem_resolution(spectrum->problem, fineness, &resolution, fault));
    if (resolution->table.n != spectrum->problem->resolutions.at[0]->table.n)
        return FAIL(fault, EVS_BAD_INPUT, "the rival has another number of variables");
    *order = order_for(spectrum, resolution);
    return EVS_OK;
}

static void order_variant_task(void *data, size_t index) {
    Pass *pass = data;
    Outcome *outcome = &pass->searches[index].outcome;
    pass->orders[index] = (Order){0};
    if (!pass->searches[index].skip)
        outcome->status = order_variant(pass->attempts[index].spectrum, pass->variant, &pass->orders[index],
                                        &outcome->fault);
}

static evs_status plan_variant(Pass *pass, int variant, Fault *fault) {
    pass->variant = variant;
    TRY(engine_parallel(pass->engine, pass->count, order_variant_task, pass, fault));
    TRY(orders_fill(pass->engine, pass->orders, pass->count, fault));
    for (size_t i = 0; i < pass->count; i++) {
        pass->functions[i].evaluator = pass->orders[i].evaluator;
        if (pass->orders[i].outcome.status) pass->searches[i].outcome = pass->orders[i].outcome;
    }
    return EVS_OK;
}

static evs_status confirm_variant(Pass *pass, int variant, Sampler sampler, Fault *fault) {
    size_t taking_part = 0;
    for (size_t i = 0; i < pass->count; i++) {
        Search *search = &pass->searches[i];
        search->skip = search->outcome.status || !needs_variant(pass->attempts[i].spectrum, search, variant);
        taking_part += !search->skip;
        pass->functions[i] = (SampledFunction){0};
    }
    if (!taking_part) return EVS_OK;
    TRY(plan_variant(pass, variant, fault));
    TRY(zeros_confirm(pass->searches, pass->count, variant > 0 ? 1 : 0, sampler, fault));
    TRY(check_narrow_regions(pass, fault));
    for (size_t i = 0; i < pass->count; i++) {
        Attempt *attempt = &pass->attempts[i];
        const Search *search = &pass->searches[i];
        if (search->skip) continue;
        double error = search->outcome.status ? INFINITY : search->moved;
        attempt->doubt_error += error;
        if (error <= attempt->worst_doubt_error) continue;
        attempt->worst_doubt_error = error;
        attempt->worst_variant = variant;
    }
    return raise_failures(pass, fault);
}

static evs_status confirm(Pass *pass, Sampler sampler, Fault *fault) {
    sample_stage(pass, COARSE);
    TRY(zeros_confirm(pass->searches, pass->count, LEVEL_WEIGHT, sampler, fault));
    TRY(check_narrow_regions(pass, fault));
    TRY(raise_failures(pass, fault));
    for (size_t i = 0; i < pass->count; i++) pass->attempts[i].level_error = pass->searches[i].moved;
    for (int doubt = 1; doubt <= RIVAL_VARIANT; doubt++) {
        TRY(confirm_variant(pass, doubt, sampler, fault));
        TRY(confirm_variant(pass, -doubt, sampler, fault));
    }
    return EVS_OK;
}

static bool holds_pinned(const Spectrum *spectrum) {
    return spectrum->pinned && region_depth(&spectrum->region, 0) > 0;
}

static evs_status gather_pinned(const Spectrum *spectrum, Search *search, Fault *fault) {
    if (search->outcome.status || !holds_pinned(spectrum)) return EVS_OK;
    TRY(pinned_gather(&search->zeros, spectrum->pinned, 1 / spectrum->problem->model->time_scale, fault));
    zeros_gather(&search->zeros, search->real);
    return EVS_OK;
}

/* Adds what a comparison can miss by chance, and fails the search if that leaves no answer. `worst` gets the
 * largest error. */
static evs_status judge(const Attempt *attempt, Search *search, double *worst, Fault *fault) {
    const Spectrum *spectrum = attempt->spectrum;
    const Evaluator *fine = attempt->evaluators[FINE];
    double floor = fine->accuracy / fine->model->time_scale + fabs(fine->plan.origin);
    double acceptable = spectrum->want == WANT_COUNT || spectrum->lenient
                            ? INFINITY
                            : spectrum->tol * fmax(1, model_unit(fine->model));
    if (floor > acceptable)
        return FAIL(fault, EVS_UNRESOLVED,
                    "the error of a zero stays at %.1e or more, with the one at the origin %.1e off", floor,
                    fine->plan.origin);
    if (search->clearance < floor)
        return FAIL(fault, EVS_UNRESOLVED,
                    "a zero lies too near the contour at %.9g%+.9gi to tell on which side",
                    search->closest.re, search->closest.im);
    for (size_t i = 0; i < search->zeros.count; i++) search->zeros.at[i].error += floor;
    TRY(zeros_complete(&search->zeros, fault));
    zeros_gather(&search->zeros, search->real);
    for (const Zero *zero = search->zeros.at; zero < search->zeros.at + search->zeros.count; zero++) {
        bool inside = zero->error <= region_depth(&search->region, zero->z);
        *worst = fmax(*worst, zero->error);
        if (!inside || (zero->error > acceptable && zero->multiplicity == 1))
            return FAIL(fault, EVS_UNRESOLVED,
                        "the zero near %.9g%+.9gi has an error of %.1e, which is more than %s",
                        creal(zero->z), cimag(zero->z), zero->error,
                        inside ? "the tolerance" : "its distance from the contour");
    }
    return EVS_OK;
}

static evs_status deliver(const Attempt *attempt, Search *search, Fault *fault) {
    Spectrum *spectrum = attempt->spectrum;
    spectrum_free(spectrum);
    spectrum->zeros = search->zeros;
    search->zeros = (Zeros){0};
    spectrum->count = search->count;
    spectrum->drift = attempt->evaluators[FINE]->plan.origin;
    return zeros_complete(&spectrum->zeros, fault);
}

/* No finer level helps once the model's own uncertainty is most of what is allowed. A variant also differs by
 * the finer level's error, which is why the doubts must stand well above that. */
static bool doubts_dominate(const Attempt *attempt, double wanted) {
    return attempt->doubt_error > fmax(wanted / 2, attempt->level_error / 4);
}

/* Sets `again` if the spectrum should go up a level. An answer that misses what is wanted but can be given,
 * such as a cluster, is delivered at once, and stands unless a later pass betters it. */
static evs_status conclude(const Attempt *attempt, Search *search, double *fallback_error, bool *again,
                           Fault *fault) {
    Spectrum *spectrum = attempt->spectrum;
    const Model *model = spectrum->problem->model;
    Outcome *outcome = &search->outcome;
    double wanted = spectrum->tol * fmin(1, model_unit(model)), worst = 0, before = *fallback_error;
    /* The checks may have merged zeros, or shown one to be nearer than it seemed. */
    TRY(gather_pinned(spectrum, search, fault));
    if (!outcome->status && holds_pinned(spectrum))
        search->count -= pinned_remove(&search->zeros, spectrum->pinned, 1 / model->time_scale);
    if (!outcome->status && spectrum->want != WANT_UNCHECKED)
        outcome->status = judge(attempt, search, &worst, &outcome->fault);
    if (outcome->status != EVS_UNRESOLVED) TRY(outcome_raise(outcome, fault));
    int levels_left = model->top_level - spectrum->level;
    /* A rival has steps of its own, so it differs by as much as a level does, and the next level may cure
     * that. */
    *again = (attempt->searched || outcome->fault.too_coarse) && levels_left > 0 &&
             level_exists(working_tol(spectrum), spectrum->level + 2) &&
             (!doubts_dominate(attempt, wanted) || attempt->worst_variant == RIVAL_VARIANT);
    if (!outcome->status) {
        bool within_reach = worst < wanted * pow(LEVEL_RATIO, levels_left) || model_unit(model) <= 1;
        *again &= spectrum->want == WANT_ZEROS && worst > wanted && within_reach &&
                  (before == 0 || worst < before / PROGRESS);
        *fallback_error = worst;
        spectrum->blurred =
            doubts_dominate(attempt, wanted) ? model_doubt_cause(model, attempt->worst_variant) : NULL;
        return deliver(attempt, search, fault);
    }
    if (before > 0 && (!attempt->searched || abs(search->count - spectrum->count) <=
                                                 (holds_pinned(spectrum) ? spectrum->pinned : 0))) {
        *again = false;
    } else if (!*again) {
        spectrum->outcome = *outcome;
        if (doubts_dominate(attempt, wanted))
            fault_append(&spectrum->outcome.fault, ", because %s",
                         model_doubt_cause(model, attempt->worst_variant));
        else if (attempt->searched)
            fault_append(&spectrum->outcome.fault, "; try a looser tolerance, or move the region");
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
    sample_stage(pass, FINE);
    TRY(zeros_find(pass->searches, pass->count, sampling_sampler(&sampling), fault));
    TRY(raise_failures(pass, fault));
    for (size_t i = 0; i < pass->count; i++) {
        pass->attempts[i].searched = !pass->searches[i].outcome.status;
        TRY(gather_pinned(pass->attempts[i].spectrum, &pass->searches[i], fault));
    }
    if (pass->attempts[0].spectrum->want != WANT_UNCHECKED)
        TRY(confirm(pass, sampling_sampler(&sampling), fault));
    size_t remaining = 0;
    for (size_t i = 0; i < pass->count; i++) {
        bool finer = false;
        TRY(conclude(&pass->attempts[i], &pass->searches[i], &pass->fallback_errors[i], &finer, fault));
        if (!finer) continue;
        pass->attempts[i].spectrum->level++;
        pass->fallback_errors[remaining] = pass->fallback_errors[i];
        pass->attempts[remaining++] = pass->attempts[i];
    }
    for (; pass->count > remaining; pass->count--) search_free(&pass->searches[pass->count - 1]);
    return EVS_OK;
}

evs_status spectrum_find_all(Engine *engine, Spectrum *spectra, size_t count, Fault *fault) {
    SCOPED_BY(pass_free) Pass pass = {.engine = engine};
    NEW(pass.orders, STAGES_PER_PASS * count, fault);
    NEW(pass.attempts, count, fault);
    NEW(pass.searches, count, fault);
    NEW(pass.functions, count, fault);
    NEW(pass.fallback_errors, count, fault);
    for (size_t i = 0; i < count; i++)
        if (!spectra[i].outcome.status) pass.attempts[pass.count++].spectrum = &spectra[i];
    while (pass.count) TRY(run_pass(&pass, fault));
    return EVS_OK;
}

evs_status spectrum_find(Spectrum *spectrum, Fault *fault) {
    spectrum->outcome.status = EVS_OK;
    TRY(spectrum_find_all(spectrum->problem->engine, spectrum, 1, fault));
    return outcome_raise(&spectrum->outcome, fault);
}

evs_status spectrum_mark_resonances(Spectrum *spectrum, const EssentialVerdict *essential, Fault *fault) {
    const Problem *problem = spectrum->problem;
    for (size_t i = 0; i < spectrum->zeros.count && problem->model->needs_kato; i++)
        TRY(far_is_resonance(&problem->resolutions.at[0]->table, &spectrum->modes, essential,
                             &spectrum->zeros.at[i], &spectrum->zeros.at[i].resonance, fault));
    return EVS_OK;
}

const Zero *spectrum_leader(const Spectrum *spectrum) {
    const Zero *leader = NULL;
    for (size_t i = 0; i < spectrum->zeros.count; i++)
        if (!spectrum->zeros.at[i].resonance &&
            (!leader || creal(spectrum->zeros.at[i].z) > creal(leader->z)))
            leader = &spectrum->zeros.at[i];
    return leader;
}
