/* A detonation's parameters: their ranges, their conflicts, and the wave that they resolve to. */
#include "model/gas/params.h"

#include "base/suggest.h"
#include "model/gas/detonation.h"

#include <math.h>

/* Both keep a rate and a length within the range of a double. */
static const double LARGEST_EXPONENT = 700, LONGEST = 1e300;

/* A heat release within this fraction of the CJ limit cannot be told from it. */
static const double CJ_ROUNDING = 1e-12;

#define BIT(key) (1U << (key))
#define NATIVE (BIT(KEY_E_PLUS) | BIT(KEY_Q) | BIT(KEY_EA))
#define CLASSICAL (BIT(KEY_OVERDRIVE) | BIT(KEY_Q0) | BIT(KEY_E0))
#define DIFFUSIVE (BIT(KEY_NU) | BIT(KEY_KAPPA) | BIT(KEY_D))

static const struct {
    const char *name;
    double fallback, low, high;
    bool low_allowed;
    unsigned rivals;
} KEYS[KEY_COUNT] = {
    [KEY_GAMMA] = {"gamma", 1.2, 1, 10, false, 0},
    [KEY_E_PLUS] = {"e_plus", 0.0623, 0, 1e6, false, CLASSICAL},
    [KEY_Q] = {"q", 0.623, 0, 1e6, true, CLASSICAL},
    [KEY_EA] = {"Ea", 3.1, 0, 1e6, true, CLASSICAL},
    [KEY_VISCOSITY] = {"viscosity", 0.1, 0, 1e12, false, 0},
    [KEY_NU] = {"nu", NAN, 0, 1e12, false, 0},
    [KEY_KAPPA] = {"kappa", NAN, 0, 1e12, false, 0},
    [KEY_D] = {"d", NAN, 0, 1e12, false, 0},
    [KEY_HALF_LENGTH] = {"half_length", 11, 0, 1e12, false, BIT(KEY_K)},
    [KEY_K] = {"k", NAN, 0, 1e300, false, BIT(KEY_HALF_LENGTH)},
    [KEY_IGNITION_WEIGHT] = {"ignition_weight", 0.99, 0, 1e6, false, BIT(KEY_E_IG)},
    [KEY_E_IG] = {"e_ig", NAN, 0, 1e6, true, BIT(KEY_IGNITION_WEIGHT)},
    [KEY_OVERDRIVE] = {"overdrive", NAN, 1, 1e6, true, NATIVE},
    [KEY_Q0] = {"q0", NAN, 0, 1e6, true, NATIVE},
    [KEY_E0] = {"E0", NAN, 0, 1e6, true, NATIVE},
    [KEY_WAVENUMBER] = {"wavenumber", 0, 0, 1e12, true, 0},
    /* Stokes' hypothesis. Above 1, the bulk viscosity would be negative. */
    [KEY_SHEAR] = {"shear", 0.75, 0, 1, false, 0},
};

const char *params_name(Key key) {
    return KEYS[key].name;
}

const char *params_choice_name(Choice choice) {
    static const char *const NAMES[CHOICE_COUNT] = {"model", "kinetics", "units"};
    return NAMES[choice];
}

const char *params_word(Choice choice, size_t index) {
    static const char *const WORDS[CHOICE_COUNT][2] = {
        [CHOICE_KINETICS] = {"shifted", "arrhenius"}, [CHOICE_UNITS] = {"paper", "classical"}};
    if (choice == CHOICE_MODEL) return detonation_kind(index) ? detonation_kind(index)->name : NULL;
    return index < LENGTH(WORDS[choice]) ? WORDS[choice][index] : NULL;
}

bool params_is_viscous(Key key) {
    return params_is_diffusive(key) || key == KEY_SHEAR;
}

bool params_inviscid(const WaveParams *params) {
    return detonation_kind(params->chosen[CHOICE_MODEL])->inviscid;
}

bool params_is_diffusive(Key key) {
    return key == KEY_VISCOSITY || (BIT(key) & DIFFUSIVE);
}

evs_status params_find(const char *name, Key *key, Fault *fault) {
    Suggestion near = {.word = name};
    for (Key candidate = 0; candidate < KEY_COUNT; candidate++) {
        if (same_key(name, KEYS[candidate].name)) {
            *key = candidate;
            return EVS_OK;
        }
        suggestion_offer(&near, KEYS[candidate].name);
    }
    return FAIL(fault, EVS_BAD_INPUT, "unknown parameter '%.60s'%s", name, suggestion_text(&near, ""));
}

evs_status params_set(WaveParams *params, Key key, double value, Fault *fault) {
    bool above = KEYS[key].low_allowed ? value >= KEYS[key].low : value > KEYS[key].low;
    if (!above || !(value <= KEYS[key].high))
        return FAIL(fault, EVS_BAD_INPUT, "%s = %.15g is out of range: it must be %s %g and at most %g",
                    KEYS[key].name, value, KEYS[key].low_allowed ? "at least" : "above", KEYS[key].low,
                    KEYS[key].high);
    params->given[key] = true;
    params->value[key] = value;
    return EVS_OK;
}

void params_pin_default(WaveParams *params, Key key) {
    params->given[key] = true;
    params->value[key] = KEYS[key].fallback;
}

void params_override(WaveParams *params, const WaveParams *winner) {
    unsigned dropped = winner->given[KEY_VISCOSITY] ? DIFFUSIVE : 0;
    for (Key key = 0; key < KEY_COUNT; key++)
        if (winner->given[key]) dropped |= KEYS[key].rivals;
    for (Key key = 0; key < KEY_COUNT; key++) {
        params->given[key] = winner->given[key] || (params->given[key] && !(dropped & BIT(key)));
        if (winner->given[key]) params->value[key] = winner->value[key];
    }
    for (Choice choice = 0; choice < CHOICE_COUNT; choice++) {
        if (winner->is_chosen[choice]) params->chosen[choice] = winner->chosen[choice];
        params->is_chosen[choice] |= winner->is_chosen[choice];
    }
}

static double value_of(const WaveParams *params, Key key) {
    if (params->given[key]) return params->value[key];
    if (BIT(key) & DIFFUSIVE) return value_of(params, KEY_VISCOSITY);
    return KEYS[key].fallback;
}

static bool is_chapman_jouguet(const WaveParams *params) {
    return params->given[KEY_OVERDRIVE] && params->value[KEY_OVERDRIVE] == 1;
}

static evs_status check_conflicts(const WaveParams *params, Fault *fault) {
    unsigned given = 0;
    if (is_chapman_jouguet(params) && !params_inviscid(params))
        return FAIL(
            fault, EVS_BAD_INPUT,
            "overdrive = 1 needs the znd model, since a viscous CJ wave has no exponential tail; try 1.0001");
    if (params->chosen[CHOICE_UNITS] == UNITS_CLASSICAL &&
        (params->given[KEY_K] || params->given[KEY_HALF_LENGTH]))
        return FAIL(fault, EVS_BAD_INPUT,
                    "classical units and %s conflict: the half-reaction length is their unit",
                    params->given[KEY_K] ? "k" : "half_length");
    for (Key key = 0; key < KEY_COUNT; key++) given |= params->given[key] ? BIT(key) : 0;
    for (Key key = 0; key < KEY_COUNT; key++)
        if (params->given[key] && (KEYS[key].rivals & given))
            return FAIL(fault, EVS_BAD_INPUT, "%s and %s conflict: give only one of them", KEYS[key].name,
                        KEYS[__builtin_ctz(KEYS[key].rivals & given)].name);
    if ((given & CLASSICAL) && (given & CLASSICAL) != CLASSICAL)
        return FAIL(fault, EVS_BAD_INPUT, "classical scales need all of overdrive, q0 and E0: %s is missing",
                    KEYS[__builtin_ctz(CLASSICAL & ~given)].name);
    return EVS_OK;
}

static evs_status resolve_gas(const WaveParams *params, Wave *wave, Fault *fault) {
    double gamma = value_of(params, KEY_GAMMA);
    wave->gamma = gamma;
    wave->e_plus = value_of(params, KEY_E_PLUS);
    wave->q = value_of(params, KEY_Q);
    wave->Ea = value_of(params, KEY_EA);
    if (params->given[KEY_OVERDRIVE]) {
        double heat = (gamma * gamma - 1) * params->value[KEY_Q0] / 2;
        double speed2 = params->value[KEY_OVERDRIVE] * pow(sqrt(gamma + heat) + sqrt(heat), 2);
        wave->e_plus = 1 / ((gamma - 1) * speed2);
        wave->q = params->value[KEY_Q0] / speed2;
        wave->Ea = params->value[KEY_E0] * wave->e_plus;
    }
    double sonic = 1 / (gamma * (gamma - 1));
    if (!(wave->e_plus < sonic))
        return FAIL(
            fault, EVS_BAD_INPUT,
            "e_plus = %.15g gives no supersonic wave: with gamma = %.15g it must be above 0 and below %.9g",
            wave->e_plus, gamma, sonic);
    double limit = wave_cj_heat(wave);
    /* An overdrive within rounding of 1, as a range that ends there may give, is the CJ wave. */
    bool at_limit = !(wave->q < limit * (1 - CJ_ROUNDING));
    if (is_chapman_jouguet(params) || (at_limit && wave->inviscid && params->given[KEY_OVERDRIVE]))
        wave->q = limit;
    else if (at_limit)
        return FAIL(fault, EVS_BAD_INPUT,
                    "q = %.15g is at or past the CJ limit: it must be at least 0 and below %.9g", wave->q,
                    limit);
    if (!wave->inviscid && !wave->arrhenius && wave->Ea == 0)
        return FAIL(fault, EVS_BAD_INPUT, "Ea = 0 makes the viscous reaction rate jump: it must be above 0");
    wave->burnt = wave_znd_state(wave, 0);
    wave->neumann = wave_znd_state(wave, 1);
    return EVS_OK;
}

static evs_status resolve_ignition(const WaveParams *params, Wave *wave, Fault *fault) {
    double weight = value_of(params, KEY_IGNITION_WEIGHT);
    wave->e_ig = weight * wave->e_plus + (1 - weight) * wave->neumann.e;
    if (params->given[KEY_E_IG])
        wave->e_ig = params->value[KEY_E_IG];
    else if (wave->inviscid && params->given[KEY_OVERDRIVE] && !params->given[KEY_IGNITION_WEIGHT])
        wave->e_ig = 0;
    double low = wave->inviscid ? 0 : wave->e_plus, high = fmin(wave->neumann.e, wave->burnt.e);
    if (wave->arrhenius && !wave->inviscid && wave->e_ig == low)
        return FAIL(fault, EVS_BAD_INPUT,
                    "e_ig = e_plus leaves the Arrhenius rate no room to switch on: it must be above %.9g",
                    low);
    if (!(wave->e_ig >= low && wave->e_ig < high))
        return FAIL(fault, EVS_BAD_INPUT,
                    "the shock does not cross the ignition threshold e_ig = %.9g%s: it must be at least %.9g "
                    "and below %.9g",
                    wave->e_ig, params->given[KEY_IGNITION_WEIGHT] ? " that ignition_weight gives" : "", low,
                    high);
    return EVS_OK;
}

static evs_status resolve_rate(const WaveParams *params, Wave *wave, Fault *fault) {
    double log_product = wave_log_half_length_times_k(wave);
    if (params->given[KEY_K]) {
        wave->log_k = log(params->value[KEY_K]);
        wave->half_length = exp(log_product - wave->log_k);
    } else {
        wave->half_length = value_of(params, KEY_HALF_LENGTH);
        wave->log_k = log_product - log(wave->half_length);
    }
    bool in_range = fabs(wave->log_k) < LARGEST_EXPONENT && wave->half_length < LONGEST;
    if (!in_range && !(log_product < LARGEST_EXPONENT))
        return FAIL(fault, EVS_BAD_INPUT,
                    "Ea = %.15g with e_ig = %.9g gives k times half_length = exp(%.4g), and it must be below "
                    "exp(%g): lower either",
                    wave->Ea, wave->e_ig, log_product, LARGEST_EXPONENT);
    if (!in_range)
        return FAIL(fault, EVS_BAD_INPUT,
                    "k = exp(%.4g) goes with half_length = exp(%.4g) for this wave: k must be between "
                    "exp(-%g) and exp(%g), and half_length below %g",
                    wave->log_k, log_product - wave->log_k, LARGEST_EXPONENT, LARGEST_EXPONENT, LONGEST);
    return EVS_OK;
}

/* With the half-reaction length at 1 / speed, the paper's unit of time is the classical one. So lambda is
 * classical as it stands, and only what holds a length or a speed must be converted. */
static void adopt_classical_units(Wave *wave) {
    double factor = wave_classical_factor(wave), speed = wave->unit = wave_classical_speed(wave);
    wave->half_length /= factor;
    wave->log_k += log(factor);
    wave->nu /= speed * speed;
    wave->kappa /= speed * speed;
    wave->d /= speed * speed;
    wave->wavenumber *= speed;
}

evs_status params_resolve(const WaveParams *params, Wave *wave, Fault *fault) {
    TRY(check_conflicts(params, fault));
    *wave = (Wave){.inviscid = params_inviscid(params),
                   .nu = value_of(params, KEY_NU),
                   .kappa = value_of(params, KEY_KAPPA),
                   .d = value_of(params, KEY_D),
                   .arrhenius = params->chosen[CHOICE_KINETICS] == KINETICS_ARRHENIUS,
                   .wavenumber = value_of(params, KEY_WAVENUMBER),
                   .shear = value_of(params, KEY_SHEAR),
                   .unit = 1};
    TRY(resolve_gas(params, wave, fault));
    TRY(resolve_ignition(params, wave, fault));
    TRY(resolve_rate(params, wave, fault));
    if (params->chosen[CHOICE_UNITS] == UNITS_CLASSICAL) adopt_classical_units(wave);
    return EVS_OK;
}
