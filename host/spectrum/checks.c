/* Finds a pass's zeros again at the level below, and under each of the model's data errors. */
#include "spectrum/passes.h"

/* A zero's error counts its move to the coarser level this many times, though that level's error is some
 * thirty times the finer one's. */
static const double LEVEL_WEIGHT = 2;
/* A data error is tried with its sign reversed too if the contour is within this many times its size of a
 * zero. */
static const double REVERSAL_REACH = 1e3;

/* A zero of multiplicity STAR_RAYS splits by about this many times that root of the accuracy. */
static const double STAR_MARGIN = 10, STAR_RAYS = 4;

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

static bool needs_perturbation(const Spectrum *spectrum, const Search *search, int perturbation) {
    const Model *model = spectrum->problem->model;
    double size = model_data_error_size(model, perturbation, spectrum_accuracy_level(spectrum),
                                        region_reach(&spectrum->region));
    double reach = REVERSAL_REACH * size / model->time_scale,
           room = fmin(search->clearance, region_contour(&search->region, false).scale / PANEL_NODES);
    /* Far out, an empty region with no zero near its edge stays empty, and its plans are costly. */
    if (!search->count && room > fmax(reach, 1 / model->time_scale)) return false;
    /* A zero just outside may move away under one sign of the data error, and come in under the other. */
    return size > 0 && (perturbation > 0 || search->clearance < reach);
}

static evs_status request_perturbation(const Spectrum *spectrum, int perturbation, PlanRequest *request,
                                       Fault *fault) {
    AccuracyLevel precision = spectrum_accuracy_level(spectrum);
    Discretisation *discretisation;
    precision.perturbation = perturbation;
    TRY(problem_discretisation(spectrum->problem, precision, &discretisation, fault));
    if (discretisation->table.n != spectrum->problem->discretisations.at[0]->table.n)
        return FAIL(fault, EVS_BAD_INPUT, "the rival has another number of variables");
    *request = spectrum_plan_request(spectrum, discretisation);
    return EVS_OK;
}

static void request_perturbation_task(void *data, size_t index) {
    Pass *pass = data;
    Outcome *outcome = &pass->searches[index].outcome;
    pass->requests[index] = (PlanRequest){0};
    if (!pass->searches[index].skip)
        outcome->status = request_perturbation(pass->attempts[index].spectrum, pass->perturbation,
                                               &pass->requests[index], &outcome->fault);
}

static evs_status plan_perturbation(Pass *pass, int perturbation, Fault *fault) {
    pass->perturbation = perturbation;
    TRY(engine_parallel(pass->engine, pass->count, request_perturbation_task, pass, fault));
    TRY(plan_requests_fill(pass->engine, pass->requests, pass->count, fault));
    for (size_t i = 0; i < pass->count; i++) {
        pass->functions[i].evaluator = pass->requests[i].evaluator;
        if (pass->requests[i].outcome.status) pass->searches[i].outcome = pass->requests[i].outcome;
    }
    return EVS_OK;
}

static evs_status confirm_perturbation(Pass *pass, int perturbation, Sampler sampler, Fault *fault) {
    size_t taking_part = 0;
    for (size_t i = 0; i < pass->count; i++) {
        Search *search = &pass->searches[i];
        search->skip =
            search->outcome.status || !needs_perturbation(pass->attempts[i].spectrum, search, perturbation);
        taking_part += !search->skip;
        pass->functions[i] = (SampledFunction){0};
    }
    if (!taking_part) return EVS_OK;
    TRY(plan_perturbation(pass, perturbation, fault));
    TRY(zeros_confirm(pass->searches, pass->count, perturbation > 0 ? 1 : 0, sampler, fault));
    TRY(check_narrow_regions(pass, fault));
    for (size_t i = 0; i < pass->count; i++) {
        Attempt *attempt = &pass->attempts[i];
        const Search *search = &pass->searches[i];
        if (search->skip) continue;
        double error = search->outcome.status ? INFINITY : search->moved;
        attempt->data_error += error;
        if (error <= attempt->worst_data_error) continue;
        attempt->worst_data_error = error;
        attempt->worst_perturbation = perturbation;
    }
    return pass_raise_failures(pass, fault);
}

evs_status pass_confirm(Pass *pass, Sampler sampler, Fault *fault) {
    pass_sample_stage(pass, COARSE);
    TRY(zeros_confirm(pass->searches, pass->count, LEVEL_WEIGHT, sampler, fault));
    TRY(check_narrow_regions(pass, fault));
    TRY(pass_raise_failures(pass, fault));
    for (size_t i = 0; i < pass->count; i++) pass->attempts[i].level_error = pass->searches[i].moved;
    for (int data_error = 1; data_error <= COARSER_PROFILE; data_error++) {
        TRY(confirm_perturbation(pass, data_error, sampler, fault));
        TRY(confirm_perturbation(pass, -data_error, sampler, fault));
    }
    return EVS_OK;
}
