/* The inviscid detonation as a model. Its table ends at the shock, where the jump conditions give the frame.
 */
#include "model/inviscid/inviscid.h"

#include <string.h>

/* (E - lambda a0) A^-1 + lambda / (c - 1) in the variable log z. The shift holds the decaying mode still. */
static const Entry INVISCID[] = {{1, 0, 0, 0}, {1, 0, 1, 0}, {1, 0, 2, 0}, {1, 1, 0, 0}, {1, 1, 1, 0},
                                 {1, 1, 2, 0}, {1, 2, 0, 0}, {1, 2, 1, 0}, {1, 2, 2, 0}, {1, 3, 3, 0},
                                 {0, 2, 0, 0}, {0, 2, 1, 0}, {0, 2, 2, 0}, {0, 2, 3, 0}, {0, 3, 0, 0},
                                 {0, 3, 1, 0}, {0, 3, 2, 0}, {0, 3, 3, 0}};

static void inviscid_at(const void *data, double log_z, double *values) {
    const Wave *wave = data;
    double z = exp(log_z);
    GasState gas = wave_znd_state(wave, z);
    double u = 1 - gas.tau, p_e = (wave->gamma - 1) / gas.tau, p = p_e * gas.e, p_tau = -p / gas.tau;
    double c = wave_sound_speed(wave, gas), rate_e, rate = wave_rate(wave, gas.e, &rate_e),
           shift = 1 / (c - 1);
    for (int column = 0; column < 3; column++) {
        /* The perturbation (tau, u, e) whose flux A W is a unit vector. */
        double mass = column == 0, momentum = column == 1, energy = (column == 2) - u * momentum;
        double du = (momentum + p_tau * mass + p_e * energy) / (c * c - 1), dtau = -du - mass,
               de = p * du - energy;
        double density[3] = {dtau, du, de + u * du};
        for (int row = 0; row < 3; row++)
            values[3 * row + column] = ((row == column ? shift : 0) - density[row]) / rate;
        values[14 + column] = -rate_e / rate * z * de;
    }
    values[9] = (1 + shift) / rate;
    values[17] = 1;
    for (int column = 0; column < 4; column++) values[10 + column] = -wave->q * values[14 + column];
}

static evs_status tabulate(Model *model, Fineness fineness, Table *table, Fault *fault) {
    const Wave *wave = &((const Detonation *)model)->wave;
    double accuracy = table_accuracy(fineness.accuracy);
    /* Near the CJ limit the state reaches its end value only when z is small against the gap in q. */
    double gap = wave_cj_heat(wave) - wave->q;
    int cells = (int)ceil(8 + log1p(wave->q / gap) - log(accuracy));
    TRY(table_create(table, 4, INVISCID, LENGTH(INVISCID), -cells, fault));
    for (int cell = cells - 1; cell > 0; cell--)
        TRY(table_fit(table, -cell, inviscid_at, wave, accuracy, fault));
    for (int halving = 1; halving <= 4; halving++)
        TRY(table_fit(table, halving < 4 ? -ldexp(1, -halving) : 0, inviscid_at, wave, accuracy, fault));
    inviscid_at(wave, -INFINITY, table->limit);
    table->far = detonation_far_field(wave, FAR_INVISCID);
    GasState shocked = wave->neumann;
    double u = 1 - shocked.tau, rate = wave_rate(wave, shocked.e, NULL);
    memcpy(table->far.jump, (double[4]){u, -u, wave->e_plus - shocked.e - u * u / 2, 0},
           sizeof table->far.jump);
    memcpy(table->far.ignition, (double[4]){0, 0, wave->q * rate, -rate}, sizeof table->far.ignition);
    table->ends[LEFT] = (End){.chart = {2}};
    TRY(table_add_wall(table, RIGHT, 1, fault));
    for (int i = 0; i < table->n; i++) {
        table->ends[RIGHT].wall[i] = table->far.ignition[i];
        table->ends[RIGHT].wall[table->n + i] = table->far.jump[i];
    }
    return EVS_OK;
}

static evs_status add_profile(Model *model, Fineness fineness, Record *record, Fault *fault) {
    (void)fineness;
    (void)fault;
    detonation_add_znd_rows(record, record_put(record, record->root, "rows", json_array()),
                            &((const Detonation *)model)->wave);
    return EVS_OK;
}

/* The modes that have changed sides may overlap by half the profile's decay rate. */
static double left_limit(const Wave *wave) {
    double c = wave_sound_speed(wave, wave->burnt);
    return -0.5 * wave_rate(wave, wave->burnt.e, NULL) * (c - 1) / c;
}

evs_status inviscid_create(const WaveParams *params, const Wave *wave, Model **model, Fault *fault) {
    static const ModelOps OPS = {
        .tabulate = tabulate, .describe = detonation_describe, .profile = add_profile};
    Detonation *detonation;
    NEW(detonation, 1, fault);
    *detonation = (Detonation){{&OPS, .k = 1, .zero_at_origin = true, .time_scale = wave->half_length,
                                .left_limit = left_limit(wave), .top_level = TOP_LEVEL},
                               *params,
                               *wave};
    *model = &detonation->model;
    return EVS_OK;
}
