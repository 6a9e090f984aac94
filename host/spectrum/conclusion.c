/* Weighs what the checks found: an answer, a refusal, or another pass at a finer level. */
#include "spectrum/passes.h"

#include "spectrum/symmetry_zeros.h"

/* Another level is worth trying only if the last one divided the worst error by this much. */
static const double PROGRESS = 3;

static bool holds_symmetry_zeros(const Spectrum *spectrum) {
    return spectrum->symmetry_zeros && region_depth(&spectrum->region, 0) > 0;
}

evs_status attempt_gather_symmetry_zeros(const Attempt *attempt, Search *search, Fault *fault) {
    const Spectrum *spectrum = attempt->spectrum;
    if (search->outcome.status || !holds_symmetry_zeros(spectrum)) return EVS_OK;
    TRY(symmetry_zeros_gather(&search->zeros, spectrum->symmetry_zeros,
                              1 / spectrum->problem->model->time_scale, fault));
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

/* No finer level helps once the model's own uncertainty is most of what is allowed. A perturbation also
 * differs by the finer level's error, which is why the data errors must stand well above that. */
static bool data_errors_dominate(const Attempt *attempt, double wanted) {
    return attempt->data_error > fmax(wanted / 2, attempt->level_error / 4);
}

evs_status attempt_conclude(const Attempt *attempt, Search *search, double *fallback_error, bool *again,
                            Fault *fault) {
    Spectrum *spectrum = attempt->spectrum;
    const Model *model = spectrum->problem->model;
    Outcome *outcome = &search->outcome;
    double wanted = spectrum->tol * model_aim(model), worst = 0, before = *fallback_error;
    /* The checks may have merged zeros, or shown one to be nearer than it seemed. */
    TRY(attempt_gather_symmetry_zeros(attempt, search, fault));
    if (!outcome->status && holds_symmetry_zeros(spectrum))
        search->count -=
            symmetry_zeros_remove(&search->zeros, spectrum->symmetry_zeros, 1 / model->time_scale);
    if (!outcome->status && spectrum->want != WANT_UNCHECKED)
        outcome->status = judge(attempt, search, &worst, &outcome->fault);
    if (outcome->status != EVS_UNRESOLVED) TRY(outcome_raise(outcome, fault));
    int levels_left = model->top_level - spectrum->level;
    /* A coarser profile has steps of its own, so it differs by as much as a level does, and the next level
     * may cure that. */
    *again = (attempt->searched || outcome->fault.too_coarse) && levels_left > 0 &&
             level_exists(spectrum_working_tol(spectrum), spectrum->level + 2) &&
             (!data_errors_dominate(attempt, wanted) || attempt->worst_perturbation == COARSER_PROFILE);
    if (!outcome->status) {
        bool within_reach = worst < wanted * pow(LEVEL_RATIO, levels_left) || model_unit(model) <= 1;
        *again &= spectrum->want == WANT_ZEROS && worst > wanted && within_reach &&
                  (before == 0 || worst < before / PROGRESS);
        *fallback_error = worst;
        spectrum->blurred = data_errors_dominate(attempt, wanted)
                                ? model_data_error_cause(model, attempt->worst_perturbation)
                                : NULL;
        return deliver(attempt, search, fault);
    }
    if (before > 0 &&
        (!attempt->searched || abs(search->count - spectrum->count) <=
                                   (holds_symmetry_zeros(spectrum) ? spectrum->symmetry_zeros : 0))) {
        *again = false;
    } else if (!*again) {
        spectrum->outcome = *outcome;
        if (data_errors_dominate(attempt, wanted))
            fault_append(&spectrum->outcome.fault, ", because %s",
                         model_data_error_cause(model, attempt->worst_perturbation));
        else if (attempt->searched)
            fault_append(&spectrum->outcome.fault, "; try a looser tolerance, or move the region");
    }
    return EVS_OK;
}
