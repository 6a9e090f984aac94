/* The gas dynamics of a detonation: end states, the ZND wave, the rate and the profile equations. */
#include "model/gas/wave.h"

#include <gsl/gsl_integration.h>
#include <math.h>
#include <string.h>

static double rayleigh_centre(const Wave *wave) {
    return wave->gamma * ((wave->gamma - 1) * wave->e_plus + 1);
}

double wave_cj_heat(const Wave *wave) {
    double Gamma = wave->gamma - 1, supersonic = 1 - wave->gamma * Gamma * wave->e_plus;
    return supersonic * supersonic / (2 * Gamma * (Gamma + 2));
}

/* Written about the CJ limit, where the textbook discriminant cancels. */
static double rayleigh_root(const Wave *wave, double z) {
    return sqrt(2 * (wave->gamma - 1) * (wave->gamma + 1) * (wave_cj_heat(wave) - wave->q + wave->q * z));
}

GasState wave_znd_state(const Wave *wave, double z) {
    double Gamma = wave->gamma - 1, root = rayleigh_root(wave, z);
    double tau = (rayleigh_centre(wave) - root) / (Gamma + 2);
    return (GasState){tau, tau * (Gamma * wave->e_plus + 1 - tau) / Gamma};
}

double wave_znd_lead(const Wave *wave, double z) {
    double excess = rayleigh_root(wave, z) / wave_znd_state(wave, z).tau; /* c^2 - 1 */
    return excess / (1 + sqrt(1 + excess));
}

double wave_sound_speed(const Wave *wave, GasState state) {
    return sqrt(wave->gamma * (wave->gamma - 1) * state.e) / state.tau;
}

/* The part of e that Ea is measured against. */
static double activating(const Wave *wave, double e) {
    return wave->arrhenius ? e : e - wave->e_ig;
}

/* The Arrhenius rate's switch rises from 0 to 1 over the upper half of the way from e_plus to e_ig, with
 * every derivative 0 at both ends. Returns its logarithm, and that one's derivative in `slope`. */
static double log_switch(const Wave *wave, double e, double *slope) {
    double width = (wave->e_ig - wave->e_plus) / 2, t = 1 + (e - wave->e_ig) / width;
    *slope = 0;
    if (!wave->arrhenius || e >= wave->e_ig) return 0;
    if (!(t > 0 && width > 0)) return -INFINITY;
    double exponent = 1 / t - 1 / (1 - t);
    *slope = (1 / (t * t) + 1 / ((1 - t) * (1 - t))) / (width * (1 + exp(-exponent)));
    return -log1p(exp(exponent));
}

double wave_rate(const Wave *wave, double e, double *slope) {
    /* Cut off far below rounding, so that no denormal number slows the kernels. */
    const double least_exponent = -120;
    double excess = activating(wave, e), switch_slope = 0;
    double exponent =
        excess > 0 ? wave->log_k - wave->Ea / excess + log_switch(wave, e, &switch_slope) : -INFINITY;
    double rate = exponent > least_exponent ? exp(exponent) : 0;
    if (slope) *slope = rate > 0 ? rate * wave->Ea / (excess * excess) + rate * switch_slope : 0;
    return rate;
}

typedef struct {
    const Wave *wave;
    double log_scale;
    bool eulerian;
} Reaction;

static double inverse_rate(double z, void *data) {
    const Reaction *reaction = data;
    GasState state = wave_znd_state(reaction->wave, z);
    double exponent = reaction->wave->Ea / activating(reaction->wave, state.e) - reaction->log_scale;
    return (reaction->eulerian ? state.tau : 1) * exp(exponent) / z;
}

static double gauss(Reaction *reaction, double from, double to) {
    /* GSL keeps the 20-point rule in static storage, so this cannot fail. */
    gsl_integration_glfixed_table *rule = gsl_integration_glfixed_table_alloc(20);
    gsl_function function = {inverse_rate, reaction};
    double sum = gsl_integration_glfixed(&function, from, to, rule);
    gsl_integration_glfixed_table_free(rule);
    return sum;
}

/* Panels shrink toward the shock, where the integrand peaks sharply at high Ea. */
static double half_reaction(Reaction reaction) {
    double sum = 0, from = 0.5;
    for (int panel = 1; panel <= 12; panel++) {
        double to = panel < 12 ? 1 - (1 - from) / 3 : 1;
        sum += gauss(&reaction, from, to);
        from = to;
    }
    return sum;
}

double wave_runaway_rate(const Wave *wave, double e, double z) {
    double slope;
    wave_rate(wave, e, &slope);
    return fabs(wave->q * slope * z);
}

double wave_log_half_length_times_k(const Wave *wave) {
    double peak = wave->Ea / activating(wave, fmin(wave->neumann.e, wave_znd_state(wave, 0.5).e));
    return peak + log(half_reaction((Reaction){wave, peak, false}));
}

double wave_znd_distance(const Wave *wave, double z_low, double z_high) {
    return gauss(&(Reaction){wave, wave->log_k, false}, z_low, z_high);
}

double wave_classical_speed(const Wave *wave) {
    return 1 / sqrt((wave->gamma - 1) * wave->e_plus);
}

double wave_classical_factor(const Wave *wave) {
    return half_reaction((Reaction){wave, wave->log_k, true}) / sqrt((wave->gamma - 1) * wave->e_plus);
}

void wave_rhs(const Wave *wave, const double *state, double *slope, double jacobian[][STATE_SIZE]) {
    double tau = state[TAU], e = state[ENERGY], z = state[REACTANT], y = state[FLUX];
    double Gamma = wave->gamma - 1, pressure = Gamma * wave->e_plus;
    double rate_slope, rate = wave_rate(wave, e, &rate_slope);
    double heat =
        -(tau - 1) * (tau - 1) / 2 + e - wave->e_plus + pressure * (tau - 1) + wave->q * (y + z - 1);
    double conduction = tau / wave->kappa, diffusion = tau * tau / wave->d;
    slope[TAU] = -(tau * (tau - 1) + Gamma * e - pressure * tau) / wave->nu;
    slope[ENERGY] = -conduction * heat;
    slope[REACTANT] = diffusion * y;
    slope[FLUX] = rate * z - diffusion * y;
    if (!jacobian) return;
    double rows[STATE_SIZE][STATE_SIZE] = {
        {-(2 * tau - 1 - pressure) / wave->nu, -Gamma / wave->nu, 0, 0},
        {-heat / wave->kappa - conduction * (1 - tau + pressure), -conduction, -conduction * wave->q,
         -conduction * wave->q},
        {2 * tau * y / wave->d, 0, 0, diffusion},
        {-2 * tau * y / wave->d, rate_slope * z, rate, -diffusion},
    };
    memcpy(jacobian, rows, sizeof rows);
}

WaveEnds wave_ends(const Wave *wave) {
    WaveEnds ends = {.state = {{wave->burnt.tau, wave->burnt.e, 0, 0}, {1, wave->e_plus, 1, 0}}};
    double slope[STATE_SIZE], J[STATE_SIZE][STATE_SIZE];
    for (int end = 1; end >= 0; end--) {
        wave_rhs(wave, ends.state[end], slope, J);
        double mean = (J[0][0] + J[1][1]) / 2;
        double spread = sqrt(pow(J[0][0] - mean, 2) + J[0][1] * J[1][0]);
        ends.fluid_rate[end][0] = mean - spread;
        ends.fluid_rate[end][1] = mean + spread;
    }
    double diffusion = J[REACTANT][FLUX], rate = J[FLUX][REACTANT];
    double burning = 2 * rate / (1 + sqrt(1 + 4 * rate / diffusion));
    ends.decay[0] = fmin(burning, ends.fluid_rate[0][1]);
    ends.decay[1] = fmin(1 / wave->d, -ends.fluid_rate[1][1]);

    double flux_ratio = burning / diffusion, stable = ends.fluid_rate[0][0];
    ends.projection[0][REACTANT] = -flux_ratio / (1 + flux_ratio);
    ends.projection[0][FLUX] = 1 / (1 + flux_ratio);
    /* The stable left eigenvector of the fluid block, less what the burning mode forces along it. */
    double along_tau = J[1][0], along_e = stable - J[0][0], size = hypot(along_tau, along_e);
    ends.projection[1][TAU] = along_tau / size;
    ends.projection[1][ENERGY] = along_e / size;
    ends.projection[1][REACTANT] = ends.projection[1][FLUX] =
        -along_e / size * J[ENERGY][REACTANT] / (burning - stable);
    return ends;
}

double wave_glancing_height(const Wave *wave) {
    enum { STEPS = 16 };
    double highest = 0;
    for (int step = 0; step <= STEPS; step++) {
        double z = (double)step / STEPS, lead = wave_znd_lead(wave, z);
        highest = fmax(highest, wave_znd_state(wave, z).tau * sqrt(lead * (lead + 2)));
    }
    return wave->wavenumber * highest;
}
