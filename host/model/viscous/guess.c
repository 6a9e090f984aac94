/* The first guess of a viscous profile: an inert viscous shock laid over the ZND wave. */
#include "model/viscous/guess.h"

#include "base/memory.h"
#include "base/sorted.h"
#include "model/viscous/mesh.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_odeiv2.h>
#include <math.h>

/* A guess needs no more accuracy than this. The shock starts this fraction of its jump from the state behind
 * it, and the reaction is followed down to this log z. */
static const double GUESS_ACCURACY = 1e-8, NUDGE_FRACTION = 1e-6, LAST_LOG_Z = -14;
enum { MAX_SAMPLES = 200000 };

/* An orbit of a planar ODE from x = 0: values and slopes, for cubic interpolation. */
typedef struct {
    double value[2], slope[2];
} Sample;

typedef struct {
    Numbers x;
    LIST(Sample) samples;
} Trace;

typedef struct {
    const Wave *wave;
    Trace shock, reaction; /* (tau, e) against x, and (log z, 0) against -x */
    double centre;         /* of the shock's orbit */
} Guess;

static void guess_free(Guess *guess) {
    free(guess->shock.x.at);
    free(guess->shock.samples.at);
    free(guess->reaction.x.at);
    free(guess->reaction.samples.at);
}

static int inert_rhs(double x, const double *value, double *slope, void *wave) {
    (void)x;
    double state[STATE_SIZE] = {value[0], value[1], 1, 0}, full[STATE_SIZE];
    wave_rhs(wave, state, full, NULL);
    slope[0] = full[TAU];
    slope[1] = full[ENERGY];
    return GSL_SUCCESS;
}

static int reaction_slope(double x, const double *value, double *slope, void *wave) {
    (void)x;
    slope[0] = -wave_rate(wave, wave_znd_state(wave, exp(fmin(value[0], 0))).e, NULL);
    slope[1] = 0;
    return GSL_SUCCESS;
}

static void driver_free(gsl_odeiv2_driver **driver) {
    if (*driver) gsl_odeiv2_driver_free(*driver);
}

/* Integrates until the first component passes `goal`. */
static evs_status follow(gsl_odeiv2_system system, Sample sample, double goal, double step, Trace *trace,
                         Fault *fault) {
    SCOPED_BY(driver_free)
    gsl_odeiv2_driver *driver =
        gsl_odeiv2_driver_alloc_y_new(&system, gsl_odeiv2_step_rkck, 1, GUESS_ACCURACY, 0);
    if (!driver) return FAIL_MEMORY(fault);
    bool rising = goal > sample.value[0];
    for (double x = 0; trace->x.count < MAX_SAMPLES;) {
        system.function(x, sample.value, sample.slope, system.params);
        PUSH(trace->x, x, fault);
        PUSH(trace->samples, sample, fault);
        if (rising == (sample.value[0] > goal)) return EVS_OK;
        if (!(step > 0 && x < 1e200) ||
            gsl_odeiv2_evolve_apply(driver->e, driver->c, driver->s, &system, &x, 1e300, &step, sample.value))
            break;
    }
    return FAIL(fault, EVS_UNRESOLVED, "no first guess: the wave's length scales lie too far apart");
}

static double trace_at(const Trace *trace, int component, double x) {
    size_t cell = sorted_cell(trace->x.at, trace->x.count - 1, x);
    double h = trace->x.at[cell + 1] - trace->x.at[cell], t = fmin(fmax((x - trace->x.at[cell]) / h, 0), 1);
    const Sample *a = &trace->samples.at[cell], *b = a + 1;
    double rise = b->value[component] - a->value[component];
    double bend = (1 - t) * (h * a->slope[component] - rise) - t * (h * b->slope[component] - rise);
    return a->value[component] + t * rise + t * (1 - t) * bend;
}

static void guess_at(const void *data, double x, double *state) {
    const Guess *guess = data;
    const Wave *wave = guess->wave;
    double z = x < 0 ? exp(fmin(trace_at(&guess->reaction, 0, -x), 0)) : 1;
    GasState inviscid = wave_znd_state(wave, z);
    state[TAU] = trace_at(&guess->shock, 0, x + guess->centre) + inviscid.tau - wave->neumann.tau;
    state[ENERGY] = trace_at(&guess->shock, 1, x + guess->centre) + inviscid.e - wave->neumann.e;
    state[REACTANT] = z;
    state[FLUX] = 0;
}

static evs_status trace_shock(Guess *guess, Fault *fault) {
    Wave inert = *guess->wave;
    inert.q = 0;
    inert.burnt = inert.neumann;
    double growth = wave_ends(&inert).fluid_rate[0][1], jump = 1 - inert.neumann.tau,
           nudge = NUDGE_FRACTION * jump;
    double state[STATE_SIZE] = {inert.neumann.tau, inert.neumann.e, 1, 0}, slope[STATE_SIZE],
           J[STATE_SIZE][STATE_SIZE];
    wave_rhs(&inert, state, slope, J);
    Sample start = {.value = {state[TAU] + nudge, state[ENERGY] + nudge * J[1][0] / (growth - J[1][1])}};
    TRY(follow((gsl_odeiv2_system){inert_rhs, NULL, 2, &inert}, start, 1 - nudge, 0.1 / growth, &guess->shock,
               fault));
    double low = 0, high = guess->shock.x.at[guess->shock.x.count - 1];
    for (int halving = 0; halving < 40; halving++) {
        guess->centre = (low + high) / 2;
        *(trace_at(&guess->shock, 0, guess->centre) < (1 + guess->wave->burnt.tau) / 2 ? &low : &high) =
            guess->centre;
    }
    return EVS_OK;
}

evs_status guess_profile(const Wave *wave, double accuracy, Profile *profile, Fault *fault) {
    SCOPED_BY(guess_free) Guess guess = {.wave = wave};
    TRY(trace_shock(&guess, fault));
    Wave inviscid = *wave;
    TRY(follow((gsl_odeiv2_system){reaction_slope, NULL, 2, &inviscid}, (Sample){0}, LAST_LOG_Z,
               1e-3 * wave->half_length, &guess.reaction, fault));

    /* Cells that widen geometrically from the shock, then a few rounds of adaptation. */
    enum { SIDE = 30 };
    double reach[2] = {fmax(guess.centre, guess.reaction.x.at[guess.reaction.x.count - 1]),
                       guess.shock.x.at[guess.shock.x.count - 1] - guess.centre};
    double finest = fmin(fmin(wave->nu, wave->kappa), fmin(reach[0], reach[1]) / SIDE);
    TRY(profile_allocate(profile, wave, (size_t)2 * SIDE, fault));
    profile->shock = SIDE;
    for (int node = 1; node <= SIDE; node++) {
        double fraction = (node - 1.0) / (SIDE - 1);
        profile->x[SIDE - node] = -finest * pow(reach[0] / finest, fraction);
        profile->x[SIDE + node] = finest * pow(reach[1] / finest, fraction);
    }
    mesh_sample(profile, guess_at, &guess);
    for (int round = 0; round < 12 && (round < 2 || !mesh_suffices(profile, accuracy)); round++) {
        TRY(mesh_adapt(profile, accuracy, fault));
        mesh_sample(profile, guess_at, &guess);
    }
    return EVS_OK;
}
