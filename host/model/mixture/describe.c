/* A mixture's wave in a result: its speeds, lengths and states, its profile and its eigenfunctions. */
#include "model/mixture/parts.h"

#include <math.h>
#include <string.h>

enum { ROWS_PER_CELL = 6 };

static json_t *state_record(const Mixture *mixture, const double *state, Record *record) {
    Properties properties = {0};
    gas_properties(&mixture->gas, state, &properties);
    double v = state[STATE_V], m = mixture->cj.mass_flux * sqrt(mixture->overdrive);
    json_t *own =
        json_pack("{s:o, s:o, s:o, s:o, s:o}", "v", record_real(v), "theta", record_real(state[STATE_THETA]),
                  "p", record_real(properties.values[PROPERTY_P]), "u", record_real(m * v), "mach",
                  record_real(m / sqrt(gas_stiffness(&mixture->gas, &properties))));
    json_t *species = record_put(record, own, "species", json_array());
    for (int i = 0; i < mixture->gas.species; i++)
        record_append(record, species, record_real(state[FIRST_SPECIES + i]));
    return own;
}

void mixture_describe(const Model *model, Record *record) {
    const Mixture *mixture = (const Mixture *)model;
    const ZoneFeatures *features = &mixture->features;
    const double *end = mixture->wave.zone.last;
    double cj_speed = mixture->cj.mass_flux * mixture->ahead.state[STATE_V];
    bool is_cj = mixture->overdrive == 1;
    record_put(record, record->root, "parameters",
               json_pack("{s:s, s:f, s:f}", "model", "mixture", "overdrive", mixture->overdrive, "wavenumber",
                         mixture->wavenumber));
    json_t *wave =
        record_put(record, record->root, "wave",
                   json_pack("{s:f, s:f, s:f, s:f, s:o, s:f, s:f}", "cj_speed", cj_speed, "speed",
                             cj_speed * sqrt(mixture->overdrive), "induction_length",
                             features->induction_length, "exothermic_length", features->exothermic_length,
                             "peak_thermicity", record_real(features->peak_thermicity), "half_length",
                             features->half_length, "half_time", features->half_time));
    record_put(record, wave, "neumann", state_record(mixture, mixture->wave.neumann, record));
    json_t *burnt =
        record_put(record, wave, "burnt", state_record(mixture, is_cj ? mixture->cj.state : end, record));
    record_put(
        record, burnt, "equilibrium_mach",
        record_real(is_cj ? 1 : mixture->wave.line.mass_flux * end[STATE_V] / mixture->equilibrium_sound));
    if (!mixture->cj_is_exact)
        record_warn(
            record,
            "the burnt gas depends on how hot the wave is, so the CJ speed and the overdrive are only "
            "approximate; the results are right for the wave's own speed");
    if (mixture->wavenumber == 0)
        record_put(record, record->root, "perturbations", json_string("one-dimensional"));
}

evs_status mixture_profile(Model *model, AccuracyLevel precision, Record *record, Fault *fault) {
    static const char *const COLUMNS[] = {"x", "v", "theta", "p", "u", "mach", "thermicity"};
    const Mixture *mixture = (const Mixture *)model;
    SCOPED_BY(steady_free) SteadyWave wave = {0};
    TRY(steady_solve(&mixture->ahead, &mixture->cj, mixture->overdrive, precision.accuracy, &wave, fault));
    json_t *rows = record_put(record, record->root, "rows", json_array());
    for (size_t i = 0; i <= ROWS_PER_CELL * (wave.zone.x.count - 1); i++) {
        const double *cell = wave.zone.x.at + i / ROWS_PER_CELL;
        double part = (double)(i % ROWS_PER_CELL) / ROWS_PER_CELL,
               x = part > 0 ? cell[0] + part * (cell[1] - cell[0]) : cell[0];
        double state[MAX_STATE] = {0}, p, sound, thermicity = steady_at(&wave, x, state, &p, &sound),
               u = wave.line.mass_flux * state[STATE_V];
        record_row(record, rows, LENGTH(COLUMNS), COLUMNS,
                   (double[]){x, state[STATE_V], state[STATE_THETA], p, u, u / sound, thermicity});
        json_t *species = record_put(record, json_array_get(rows, i), "species", json_array());
        for (int j = 0; j < mixture->gas.species; j++)
            record_append(record, species, record_real(state[FIRST_SPECIES + j]));
    }
    return EVS_OK;
}

static void local_at(const Mixture *mixture, double x, Local *local) {
    double state[MAX_STATE];
    zone_at(&mixture->wave.zone, fmin(-x * mixture->system.units.length, zone_length(&mixture->wave.zone)),
            state, NULL);
    linearised_local(&mixture->system, state, local);
}

double mixture_removed_growth(const Model *model, double x) {
    const Mixture *mixture = (const Mixture *)model;
    Local local;
    local_at(mixture, x, &local);
    return linearised_removed_growth(&mixture->system, &local);
}

/* Turns the fluxes into the changes of p, v, u, w and Y. The fluid's are relative to p, v and c behind the
 * shock. */
static void make_physical(const Mixture *mixture, double x, double p_neumann, int n, double complex *values) {
    double complex mass = values[FLUX_OF_MASS], p = 0, v = 0;
    Local local;
    Responses responses = {0};
    local_at(mixture, x, &local);
    linearised_responses(&local, n, &responses);
    for (int j = 0; j < n; j++) {
        p += responses.p[j] * values[j];
        v += responses.v[j] * values[j];
    }
    double m = local.u / local.v;
    values[0] = p / p_neumann;
    values[1] = v;
    values[2] = local.v * mass + m * v;
    if (mixture->wavenumber > 0) values[FLUX_OF_SHEAR] *= I / m;
    for (int i = 0; i < local.species; i++)
        values[n - local.species + i] = (values[n - local.species + i] - local.y[i] * mass) / m;
}

evs_status mixture_physical(Model *model, AccuracyLevel precision, Shape *shape, Fault *fault) {
    (void)precision;
    (void)fault;
    static const char *const NAMES[MAX_SLOW_ORDER] = {"p", "v", "u"},
                             *const TRANSVERSE_NAMES[MAX_SLOW_ORDER] = {"p", "v", "u", "w"};
    const Mixture *mixture = (const Mixture *)model;
    size_t n = shape->variables = shape->stride;
    Local neumann;
    local_at(mixture, 0, &neumann);
    shape->names = mixture->wavenumber > 0 ? TRANSVERSE_NAMES : NAMES;
    for (size_t i = 0; i < shape->points; i++) {
        make_physical(mixture, shape->x[i], neumann.p, shape->stride, shape->values + i * n);
        shape->x[i] = 0 - shape->x[i] * mixture->system.units.length;
    }
    /* As in the profile, x is the distance behind the shock, and ascends. */
    for (size_t i = 0, other = shape->points - 1; i < other; i++, other--) {
        double complex values[MAX_SLOW_ORDER];
        double x = shape->x[i];
        shape->x[i] = shape->x[other];
        shape->x[other] = x;
        memcpy(values, shape->values + i * n, n * sizeof *values);
        memcpy(shape->values + i * n, shape->values + other * n, n * sizeof *values);
        memcpy(shape->values + other * n, values, n * sizeof *values);
    }
    return EVS_OK;
}
