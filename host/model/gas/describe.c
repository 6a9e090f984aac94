/* A detonation in a result: its resolved parameters, its end states and the rows of its profile. */
#include "model/gas/detonation.h"

static double field_at(const Wave *wave, size_t offset) {
    return *(const double *)((const char *)wave + offset);
}

void detonation_describe_shared(const WaveParams *params, const Wave *wave, const Wave *others,
                                size_t other_count, Record *record) {
    static const struct {
        const char *name;
        size_t offset;
        bool viscous;
    } FIELDS[] = {{"gamma", offsetof(Wave, gamma), false},
                  {"e_plus", offsetof(Wave, e_plus), false},
                  {"q", offsetof(Wave, q), false},
                  {"Ea", offsetof(Wave, Ea), false},
                  {"nu", offsetof(Wave, nu), true},
                  {"kappa", offsetof(Wave, kappa), true},
                  {"d", offsetof(Wave, d), true},
                  {"e_ig", offsetof(Wave, e_ig), false},
                  {"half_length", offsetof(Wave, half_length), false},
                  {"k", offsetof(Wave, log_k), false}};
    json_t *parameters = record_put(record, record->root, "parameters",
                                    json_pack("{s:s}", "model", detonation_kind(params->kind)->name));
    for (size_t i = 0; i < LENGTH(FIELDS); i++) {
        double value = field_at(wave, FIELDS[i].offset);
        bool fixed = !(FIELDS[i].viscous && wave->inviscid);
        for (size_t j = 0; j < other_count; j++) fixed &= value == field_at(&others[j], FIELDS[i].offset);
        if (FIELDS[i].offset == offsetof(Wave, log_k))
            value = params->given[KEY_K] ? params->value[KEY_K] : exp(value);
        if (fixed) record_put(record, parameters, FIELDS[i].name, record_real(value));
    }
    WaveParams complete = *params;
    if (!params->given[KEY_E_IG] && !params->given[KEY_IGNITION_WEIGHT] && wave->e_ig != 0)
        params_pin_default(&complete, KEY_IGNITION_WEIGHT);
    for (Key key = KEY_IGNITION_WEIGHT; key < KEY_COUNT; key++)
        if (complete.given[key] && key != KEY_E_IG)
            record_put(record, parameters, params_name(key), record_real(complete.value[key]));
    for (Key key = 0; key < KEY_COUNT; key++)
        if (wave->inviscid && params->given[key] && params_is_diffusive(key))
            record_warn(record, "%s has no effect on the znd model", params_name(key));
}

void detonation_describe(const Model *model, Record *record) {
    const Detonation *detonation = (const Detonation *)model;
    const Wave *wave = &detonation->wave;
    detonation_describe_shared(&detonation->params, wave, NULL, 0, record);
    record_put(record, record->root, "states",
               json_pack("{s:f, s:f, s:f, s:f, s:f, s:o}", "tau_minus", wave->burnt.tau, "e_minus",
                         wave->burnt.e, "tau_neumann", wave->neumann.tau, "e_neumann", wave->neumann.e,
                         "q_cj", wave_cj_heat(wave), "classical_factor",
                         record_real(wave_classical_factor(wave))));
}

void detonation_add_state(Record *record, json_t *rows, double x, const double state[STATE_SIZE]) {
    static const char *const COLUMNS[] = {"x", "tau", "u", "e", "z", "y"};
    double values[] = {x, state[TAU], 1 - state[TAU], state[ENERGY], state[REACTANT], state[FLUX]};
    record_row(record, rows, LENGTH(COLUMNS), COLUMNS, values);
}

/* The rows are even in log(z / (1 - z)), which resolves the tail, the flame and the induction zone alike.
 * x = 0 comes twice. */
void detonation_add_znd_rows(Record *record, json_t *rows, const Wave *wave) {
    enum { SAMPLES = 600, HALF_BURNT = 350, PER_E_FOLD = 20 };
    double x[SAMPLES + 1] = {0}, z[SAMPLES + 1] = {[SAMPLES] = 1};
    for (int i = SAMPLES - 1; i >= 0; i--) {
        z[i] = 1 / (1 + exp((double)(HALF_BURNT - i) / PER_E_FOLD));
        x[i] = x[i + 1] - wave_znd_distance(wave, z[i], z[i + 1]);
    }
    for (int i = 0; i <= SAMPLES; i++) {
        GasState gas = wave_znd_state(wave, z[i]);
        detonation_add_state(record, rows, x[i], (double[]){gas.tau, gas.e, z[i], 0});
    }
    for (int i = 0; i < 2; i++)
        detonation_add_state(record, rows, i * wave->half_length / 4, (double[]){1, wave->e_plus, 1, 0});
}
