/* A detonation's profile and coefficients, as samples. */
#include "api/handles.h"

static const char *const COLUMNS[] = {"x", "tau", "u", "e", "z", "y"};

static void add_state(evs_result *result, json_t *rows, double x, const double *state) {
    double values[] = {x, state[TAU], 1 - state[TAU], state[ENERGY], state[REACTANT], state[FLUX]};
    json_t *row = result_append(result, rows, json_object());
    for (size_t i = 0; i < LENGTH(values); i++) result_put(result, row, COLUMNS[i], result_real(values[i]));
}

/* Even in log(z / (1 - z)), which resolves the tail, the flame and the induction zone alike. x = 0 comes
 * twice. */
static void add_inviscid(evs_result *result, json_t *rows, const Wave *wave) {
    enum { SAMPLES = 600 };
    double x[SAMPLES + 1] = {0}, z[SAMPLES + 1] = {[SAMPLES] = 1};
    for (int i = SAMPLES - 1; i >= 0; i--) {
        z[i] = 1 / (1 + exp((350 - i) / 20.0));
        x[i] = x[i + 1] - wave_znd_distance(wave, z[i], z[i + 1]);
    }
    for (int i = 0; i <= SAMPLES; i++) {
        GasState gas = wave_znd_state(wave, z[i]);
        add_state(result, rows, x[i], (double[]){gas.tau, gas.e, z[i], 0});
    }
    for (int i = 0; i < 2; i++)
        add_state(result, rows, i * wave->half_length / 4, (double[]){1, wave->e_plus, 1, 0});
}

static evs_status fine_resolution(evs_problem *problem, Resolution **resolution) {
    return problem_resolution(&problem->problem, problem->context->tol, 1, resolution,
                              &problem->context->fault);
}

evs_status evs_profile(evs_problem *problem, evs_result **result) {
    Fault *fault = &problem->context->fault;
    const Wave *wave = &problem->problem.wave;
    *result = NULL;
    if (problem->problem.is_system) return FAIL(fault, EVS_BAD_INPUT, "a user's system has no profile");
    Resolution *resolution = NULL;
    if (!wave->inviscid) TRY(fine_resolution(problem, &resolution));
    SCOPED_BY(result_release) evs_result made = {0};
    describe_problem(&made, problem, "profile");
    json_t *rows = result_put(&made, made.root, "rows", json_array());
    add_inviscid(&made, resolution ? result_put(&made, made.root, "znd", json_array()) : rows, wave);
    /* The collocation points and those halfway between, so that plain interpolation of the rows is good. */
    for (size_t i = 0; resolution && i < 2 * profile_points(&resolution->profile) - 1; i++) {
        double state[STATE_SIZE], x = (profile_point_x(&resolution->profile, i / 2) +
                                       profile_point_x(&resolution->profile, (i + 1) / 2)) /
                                      2;
        profile_at(&resolution->profile, x, state);
        add_state(&made, rows, x, state);
    }
    return result_deliver(&made, result, fault);
}

evs_status evs_export(evs_problem *problem, evs_result **result) {
    enum { PER_CELL = 6 };
    Fault *fault = &problem->context->fault;
    *result = NULL;
    if (problem->problem.is_system || problem->problem.wave.inviscid)
        return FAIL(fault, EVS_BAD_INPUT,
                    "only a viscous detonation can be exported as a system; the znd model has a shock, which "
                    "a table cannot hold");
    Resolution *resolution;
    TRY(fine_resolution(problem, &resolution));
    const Table *table = &resolution->table;
    SCOPED_BY(result_release) evs_result made = {0};
    describe_problem(&made, problem, "export");
    result_put(&made, made.root, "n", json_integer(table->n));
    result_put(&made, made.root, "degree", json_integer(table->degree));
    json_t *rows = result_put(&made, made.root, "rows", json_array());
    for (size_t i = 0; i <= PER_CELL * (table->x.count - 1); i++) {
        const double *cell = table->x.at + i / PER_CELL;
        double x = i % PER_CELL ? cell[0] + (cell[1] - cell[0]) * (double)(i % PER_CELL) / PER_CELL : cell[0],
               values[TABLE_MAX_WIDTH];
        double complex matrices[(MAX_DEGREE + 1) * MAX_ORDER * MAX_ORDER];
        table_at(table, x, values);
        table_matrices(table, values, matrices);
        json_t *row = result_append(&made, rows, json_pack("[f]", x));
        for (int j = 0; j < (table->degree + 1) * table->n * table->n; j++)
            result_append(&made, row, result_real(creal(matrices[j])));
    }
    return result_deliver(&made, result, fault);
}
