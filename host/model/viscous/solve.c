/* From parameters to a profile: a slow reaction first, then continuation in k, then refinement. */
#include "base/memory.h"
#include "model/viscous/collocation.h"
#include "model/viscous/guess.h"
#include "model/viscous/mesh.h"

#include <math.h>

static const double ROUGH = 3e-7; /* the accuracy along the continuation path */
/* Steps along that path, in log k and the log of the flame's distance, and how they change after a solve that
 * was easy or hard. */
static const double FIRST_STEP = 0.7, LONGEST_STEP = 2, SHORTEST_STEP = 1e-4, AFTER_EASY = 1.6,
                    AFTER_HARD = 0.7;
/* k has stopped rising if it makes less than this fraction of a step. */
static const double STANDSTILL = 1e-5;
/* Each failed start slows the reaction by this many more e-folds. */
static const double FURTHER_SLOWING = 1.5;
enum { MAX_STEPS = 600 };

static evs_status refine(Profile *profile, double accuracy, Fault *fault) {
    for (int round = 0; round < 10; round++) {
        if (round && mesh_suffices(profile, accuracy)) return EVS_OK;
        /* Another accuracy always gets another mesh, so that comparing the two shows the error. */
        if (round || profile->accuracy != accuracy || !mesh_suffices(profile, accuracy))
            TRY(mesh_adapt(profile, accuracy, fault));
        TRY(collocation_solve(profile, accuracy, fault));
    }
    return FAIL(fault, EVS_UNRESOLVED,
                "the profile's mesh did not settle at accuracy %.1e; try a looser tolerance", accuracy);
}

/* Starts at a k for which the flame is thicker than every diffusive length. */
static evs_status start_slowly(const Wave *wave, Profile *profile, Fault *fault) {
    double tau = wave->burnt.tau;
    double layer = fmax(wave->d / (tau * tau),
                        fmax(fmax(wave->nu, wave->kappa) / tau, 1 / wave_ends(wave).fluid_rate[0][1]));
    double log_rate =
        wave->log_k - wave->Ea / (fmax(wave->burnt.e, wave->neumann.e) - (wave->arrhenius ? 0 : wave->e_ig));
    double slowing = fmax(0, log_rate + log(layer / 3));
    evs_status status = EVS_UNRESOLVED;
    for (int attempt = 0; attempt < 6 && status == EVS_UNRESOLVED; attempt++) {
        Wave slow = *wave;
        slow.log_k -= slowing + FURTHER_SLOWING * attempt;
        slow.half_length *= exp(wave->log_k - slow.log_k);
        profile_free(profile);
        status = guess_profile(&slow, ROUGH, profile, fault);
        if (!status) status = collocation_solve(profile, ROUGH, fault);
        if (!status) status = refine(profile, ROUGH, fault);
    }
    if (status == EVS_UNRESOLVED)
        fault_prefix(fault,
                     "found no wave: the continuation in k could not start, even with a slow reaction: ");
    return status;
}

static evs_status try_step(Profile *profile, Heading *heading, double length, double log_k, int *iterations,
                           Fault *fault) {
    SCOPED_BY(profile_free) Profile next = {0};
    Heading turned = *heading;
    TRY(profile_copy(&next, profile, fault));
    TRY(collocation_advance(&next, &turned, length, log_k, ROUGH, iterations, fault));
    TRY(mesh_adapt(&next, ROUGH, fault));
    profile_replace(profile, &next);
    *heading = turned;
    return EVS_OK;
}

static evs_status continue_in_k(double log_k, Profile *profile, Fault *fault) {
    Heading heading = {1, 0};
    double length = FIRST_STEP;
    for (int step = 0; profile->wave.log_k < log_k; step++) {
        /* The flame runs away from the shock while k stands still: the branch ends in a weak detonation. */
        bool ends = heading.stretch > 0 && fabs(heading.log_k) < STANDSTILL;
        if (ends || step == MAX_STEPS || length < SHORTEST_STEP) return EVS_UNRESOLVED;
        int iterations = 0;
        evs_status status = try_step(profile, &heading, length, log_k, &iterations, fault);
        if (status == EVS_UNRESOLVED) {
            length /= 3;
            TRY(refine(profile, ROUGH, fault));
        } else {
            TRY(status);
            length = fmin(length * (iterations <= 3   ? AFTER_EASY
                                    : iterations <= 5 ? 1
                                                      : AFTER_HARD),
                          LONGEST_STEP);
        }
    }
    return EVS_OK;
}

static evs_status solve_cold(const Wave *wave, Profile *profile, Fault *fault) {
    TRY(start_slowly(wave, profile, fault));
    double first = profile->wave.log_k;
    evs_status status = continue_in_k(wave->log_k, profile, fault);
    if (status == EVS_UNRESOLVED)
        return FAIL(
            fault, status,
            "found no wave: the continuation in k started at %.4g and got to %.6g, short of %.6g. "
            "Strong detonations cease to exist when the reaction is too fast; try a lower Ea, q or viscosity",
            exp(first), exp(profile->wave.log_k), exp(wave->log_k));
    profile->wave = *wave;
    return status;
}

static evs_status solve_warm(const Wave *wave, double accuracy, const Profile *near, Profile *profile,
                             Fault *fault) {
    TRY(profile_copy(profile, near, fault));
    profile->wave = *wave;
    profile->ends = wave_ends(wave);
    return refine(profile, accuracy, fault);
}

evs_status profile_solve(const Wave *wave, double accuracy, const Profile *near, Profile *profile,
                         Fault *fault) {
    evs_status status = near ? solve_warm(wave, accuracy, near, profile, fault) : EVS_UNRESOLVED;
    if (status != EVS_UNRESOLVED) return status;
    TRY(solve_cold(wave, profile, fault));
    return refine(profile, accuracy, fault);
}
