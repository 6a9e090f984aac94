/* The approximation of D that a spectrum asks for, and what is read off its zeros. shells.c finds them. */
#include "spectrum/spectrum.h"

/* The reference's adaptive steps make its error jump from node to node, which quadrature must see as small.
 */
static const double LOOSEST_REFERENCE = 1e-6;

void spectrum_free(Spectrum *spectrum) {
    free(spectrum->zeros.at);
    spectrum->zeros = (Zeros){0};
}

double spectrum_working_tol(const Spectrum *spectrum) {
    return !engine_backend(spectrum->problem->engine)->uses_plans ? fmin(spectrum->tol, LOOSEST_REFERENCE)
                                                                  : spectrum->tol;
}

AccuracyLevel spectrum_accuracy_level(const Spectrum *spectrum) {
    return accuracy_level(spectrum_working_tol(spectrum),
                          spectrum->level + (spectrum->want != WANT_UNCHECKED));
}

evs_status spectrum_solve_wave(const Spectrum *spectrum, Fault *fault) {
    Discretisation *discretisation;
    return problem_discretisation(spectrum->problem,
                                  accuracy_level(spectrum_working_tol(spectrum), spectrum->level),
                                  &discretisation, fault);
}

evs_status spectrum_tabulate(Spectrum *spectrum, Discretisation **discretisation, Fault *fault) {
    TRY(problem_discretisation(spectrum->problem, spectrum_accuracy_level(spectrum), discretisation, fault));
    Domain domain = {spectrum->region, spectrum->home ? *spectrum->home : spectrum->region, .analytic = true};
    evs_status status = model_choose_modes(spectrum->problem->model, &(*discretisation)->table, &domain,
                                           &spectrum->modes, fault);
    spectrum->region_refused = status == EVS_UNRESOLVED;
    return status;
}

PlanRequest spectrum_plan_request(const Spectrum *spectrum, Discretisation *discretisation) {
    return (PlanRequest){discretisation, FOR_ZEROS, spectrum->modes,
                         .radius = fmax(spectrum->reach, region_reach(&spectrum->region))};
}

evs_status spectrum_evaluator(Spectrum *spectrum, Evaluator **evaluator, Fault *fault) {
    Discretisation *discretisation;
    TRY(model_check_left(spectrum->problem->model, &spectrum->region, fault));
    TRY(spectrum_tabulate(spectrum, &discretisation, fault));
    PlanRequest request = spectrum_plan_request(spectrum, discretisation);
    return discretisation_evaluator(request.discretisation, spectrum->problem->engine, request.purpose,
                                    request.modes, request.radius, evaluator, fault);
}

evs_status spectrum_mark_resonances(Spectrum *spectrum, const EssentialVerdict *essential, Fault *fault) {
    const Problem *problem = spectrum->problem;
    for (size_t i = 0; i < spectrum->zeros.count && problem->model->has_numeric_far_field; i++)
        TRY(far_is_resonance(&problem->discretisations.at[0]->table, &spectrum->modes, essential,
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
