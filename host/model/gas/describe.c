/* A detonation in a result: its resolved parameters, its end states and the rows of its profile. */
#include "model/gas/detonation.h"

static double field_at(const Wave *wave, size_t offset, int unit_power) {
    return *(const double *)((const char *)wave + offset) * pow(wave->unit, unit_power);
}

/* The fraction of the reactant that burns in the shock's foot, at the rate at which it is switched on, and
 * the factor by which a zero may magnify that. */
static double switch_effect(const Wave *wave) {
    const double sensitivity = 100;
    return wave->arrhenius && !wave->inviscid ? sensitivity * wave_rate(wave, wave->e_ig, NULL) /
                                                    wave_ends(wave).decay[RIGHT] / wave->half_length
                                              : 0;
}

static void warn_of_kinetics(const WaveParams *params, const Wave *wave, const Wave *others,
                             size_t other_count, Record *record) {
    double effect = switch_effect(wave);
    for (size_t i = 0; i < other_count; i++) effect = fmax(effect, switch_effect(&others[i]));
    if (effect > json_number_value(json_object_get(record->root, "tol")))
        record_warn(record,
                    "the Arrhenius rate is not negligible where it is switched on, so the zeros may depend "
                    "on e_ig by up to about %.1e",
                    effect);
    if (params->given[KEY_OVERDRIVE] && !params->is_chosen[CHOICE_KINETICS] && wave->e_ig != 0)
        record_warn(
            record,
            "the wave is given in classical scales, but its rate is the shifted exp(-Ea / (e - e_ig)); for "
            "the classical rate give --kinetics arrhenius, or to keep this one --kinetics shifted");
}

void detonation_describe_shared(const WaveParams *params, const Wave *wave, const Wave *others,
                                size_t other_count, Record *record) {
    static const struct {
        const char *name;
        size_t offset;
        bool viscous;
        int unit_power; /* of Wave.unit, by which it is shown */
    } FIELDS[] = {{"gamma", offsetof(Wave, gamma), false, 0},
                  {"e_plus", offsetof(Wave, e_plus), false, 0},
                  {"q", offsetof(Wave, q), false, 0},
                  {"Ea", offsetof(Wave, Ea), false, 0},
                  {"nu", offsetof(Wave, nu), true, 2},
                  {"kappa", offsetof(Wave, kappa), true, 2},
                  {"d", offsetof(Wave, d), true, 2},
                  {"e_ig", offsetof(Wave, e_ig), false, 0},
                  {"half_length", offsetof(Wave, half_length), false, 1},
                  {"k", offsetof(Wave, log_k), false, 0}};
    json_t *parameters =
        record_put(record, record->root, "parameters",
                   json_pack("{s:s}", "model", detonation_kind(params->chosen[CHOICE_MODEL])->name));
    double rounding = wave->unit == 1 ? 0 : 1e-14;
    for (size_t i = 0; i < LENGTH(FIELDS); i++) {
        double value = field_at(wave, FIELDS[i].offset, FIELDS[i].unit_power);
        bool fixed = !(FIELDS[i].viscous && wave->inviscid);
        for (size_t j = 0; j < other_count; j++)
            fixed &= fabs(value - field_at(&others[j], FIELDS[i].offset, FIELDS[i].unit_power)) <=
                     rounding * fabs(value);
        if (FIELDS[i].offset == offsetof(Wave, log_k))
            value = params->given[KEY_K] ? params->value[KEY_K] : exp(value);
        if (fixed) record_put(record, parameters, FIELDS[i].name, record_real(value));
    }
    WaveParams complete = *params;
    if (!params->given[KEY_E_IG] && !params->given[KEY_IGNITION_WEIGHT] && wave->e_ig != 0)
        params_pin_default(&complete, KEY_IGNITION_WEIGHT);
    if (params->given[KEY_WAVENUMBER] && !params->given[KEY_SHEAR]) params_pin_default(&complete, KEY_SHEAR);
    for (Key key = KEY_IGNITION_WEIGHT; key < KEY_COUNT; key++)
        if (complete.given[key] && key != KEY_E_IG && !(key == KEY_SHEAR && wave->inviscid))
            record_put(record, parameters, params_name(key), record_real(complete.value[key]));
    for (Key key = 0; key < KEY_COUNT; key++)
        if (wave->inviscid && params->given[key] && params_is_viscous(key))
            record_warn(record, "%s has no effect on the znd model", params_name(key));
    /* These are recorded only when they are set, so that a map from before they existed still resumes. */
    for (Choice choice = CHOICE_KINETICS; choice < CHOICE_COUNT; choice++)
        if (params->chosen[choice])
            record_put(record, parameters, params_choice_name(choice),
                       json_string(params_word(choice, params->chosen[choice])));
    warn_of_kinetics(params, wave, others, other_count, record);
}

/* The classical unit of length, in the paper's. */
static double half_reaction_distance(const Wave *wave) {
    return wave_classical_factor(wave) / wave_classical_speed(wave);
}

double detonation_flame_distance(const Model *model) {
    const Wave *wave = &((const Detonation *)model)->wave;
    return half_reaction_distance(wave) * wave->unit;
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
    if (wave->wavenumber > 0)
        record_put(record, json_object_get(record->root, "states"), "classical_wavenumber",
                   record_real(wave->wavenumber * half_reaction_distance(wave)));
    if (wave->wavenumber == 0)
        record_put(record, record->root, "perturbations", json_string("one-dimensional"));
}

void detonation_add_state(Record *record, json_t *rows, const Wave *wave, double x,
                          const double state[STATE_SIZE]) {
    static const char *const COLUMNS[] = {"x", "tau", "u", "e", "z", "y"};
    double values[] = {
        x * wave->unit,  state[TAU], (1 - state[TAU]) * wave->unit, state[ENERGY] * wave->unit * wave->unit,
        state[REACTANT], state[FLUX]};
    record_row(record, rows, LENGTH(COLUMNS), COLUMNS, values);
}

static double column_at(const json_t *rows, size_t row, const char *name) {
    return json_number_value(json_object_get(json_array_get(rows, row), name));
}

/* The integral of tau from one row to the next, by the parabola through them and a neighbour. */
static double distance_across(const json_t *rows, size_t row) {
    size_t other = row ? row - 1 : row + 2;
    double x[] = {column_at(rows, row, "x"), column_at(rows, row + 1, "x"), column_at(rows, other, "x")},
           tau[] = {column_at(rows, row, "tau"), column_at(rows, row + 1, "tau"),
                    column_at(rows, other, "tau")},
           width = x[1] - x[0];
    double bend = ((tau[2] - tau[0]) / (x[2] - x[0]) - (tau[1] - tau[0]) / width) / (x[2] - x[1]);
    /* Next to a shock, x comes twice. */
    return width * ((tau[0] + tau[1]) / 2 - (isfinite(bend) ? bend * width * width / 6 : 0));
}

void detonation_add_distances(const Detonation *detonation, Record *record, json_t *rows) {
    const Wave *wave = &detonation->wave;
    if (!detonation->params.given[KEY_OVERDRIVE] &&
        detonation->params.chosen[CHOICE_UNITS] != UNITS_CLASSICAL)
        return;
    double unit = half_reaction_distance(wave) * wave->unit, distance = 0;
    size_t count = json_array_size(rows);
    for (size_t row = 0; row + 1 < count && column_at(rows, row, "x") < 0; row++)
        distance -= distance_across(rows, row);
    for (size_t row = 0; row < count; row++) {
        record_put(record, json_array_get(rows, row), "distance", record_real(distance / unit));
        if (row + 1 < count) distance += distance_across(rows, row);
    }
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
        detonation_add_state(record, rows, wave, x[i], (double[]){gas.tau, gas.e, z[i], 0});
    }
    for (int i = 0; i < 2; i++)
        detonation_add_state(record, rows, wave, i * wave->half_length / 4,
                             (double[]){1, wave->e_plus, 1, 0});
}

void detonation_finish_shape(const Wave *wave, Shape *shape) {
    static const char *const PLANAR[] = {"tau", "u", "e", "z"}, *const TRANSVERSE[] = {"tau", "u", "v", "e",
                                                                                       "z"};
    bool planar = wave->wavenumber == 0;
    shape->names = planar ? PLANAR : TRANSVERSE;
    shape->variables = planar ? LENGTH(PLANAR) : LENGTH(TRANSVERSE);
    for (size_t i = 0; i < shape->points; i++) {
        double complex *value = shape->values + i * shape->stride;
        shape->x[i] *= wave->unit;
        value[1] *= wave->unit;
        if (!planar) value[2] *= I * wave->unit;
        value[shape->variables - 2] *= wave->unit * wave->unit;
    }
}
