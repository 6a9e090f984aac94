/* A pass finds the zeros at one level, confirms them at the level below and under each of the model's data
 * errors, and then delivers them, refuses them, or sends the spectrum up a level for another pass. */
#pragma once
#include "spectrum/sampling.h"
#include "spectrum/spectrum.h"

enum { COARSE, FINE, STAGES_PER_PASS };

/* One spectrum's part in a pass. */
typedef struct {
    Spectrum *spectrum;
    Discretisation *discretisations[STAGES_PER_PASS];
    Evaluator *evaluators[STAGES_PER_PASS];

    bool searched; /* the search itself succeeded, whatever the checks then said */
    double level_error,
        data_error; /* the most that the levels, and all data errors together, add to a zero's */
    int worst_perturbation;
    double worst_data_error;
} Attempt;

typedef struct {
    Engine *engine;
    size_t count;
    int perturbation;      /* that is being confirmed */
    PlanRequest *requests; /* STAGES_PER_PASS for each spectrum */

    /* These run parallel. */
    Attempt *attempts;
    Search *searches;
    SampledFunction *functions;
    double *fallback_errors; /* the worst error of an answer that was delivered and may be bettered, or 0 */
} Pass;

/* As spectrum_find_all, with each region in one piece. */
evs_status passes_run(Engine *engine, Spectrum *spectra, size_t count, Fault *fault);

/* Makes the pass's searches sample the evaluators of one stage. */
void pass_sample_stage(Pass *pass, int stage);
/* Ends the batch if one search met anything worse than the lack of an answer. */
evs_status pass_raise_failures(Pass *pass, Fault *fault);
/* Compares the zeros that were found with those of the other approximations. In checks.c. */
evs_status pass_confirm(Pass *pass, Sampler sampler, Fault *fault);
/* These are in conclusion.c. The first makes one cluster of the zeros that the spectrum leaves out. */
evs_status attempt_gather_symmetry_zeros(const Attempt *attempt, Search *search, Fault *fault);
/* Sets `again` if the spectrum should go up a level. An answer that misses what is wanted but can be given,
 * such as a cluster, is delivered at once, and stands unless a later pass betters it. */
evs_status attempt_conclude(const Attempt *attempt, Search *search, double *fallback_error, bool *again,
                            Fault *fault);
