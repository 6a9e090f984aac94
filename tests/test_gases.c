/* Gases of the caller's, through the public interface. */
#include "support.h"

/* The one-step gas with gamma = 1.2 and Q = E = 50, whose rate makes the half-reaction length about 1. */
static const double HEAT = 50, ENERGY = 50, RATE = 871.4, AHEAD[] = {1, 1, 1};

static int one_step(void *user, const double *state, double *values, double *derivatives) {
    (void)user;
    double v = state[0], p = state[1], y = state[2], rate = -RATE * exp(-ENERGY / (p * v)),
           warming = rate * y * ENERGY / (p * v);
    const double own[] = {p, 5 * p * v + HEAT * y, rate * y},
                 slopes[] = {0, 1, 0, 5 * p, 5 * v, HEAT, warming / v, warming / p, rate};
    memcpy(values, own, sizeof own);
    if (derivatives) memcpy(derivatives, slopes, sizeof slopes);
    return !(p > 0 && v > 0);
}

static evs_status create_from_formulas(evs_context *context, evs_gas **gas) {
    enum { V, P, Y, PV, COLD, SCALED, BOLTZMANN, RATE_OF_Y, THERMAL, TOTAL };
    const evs_instruction program[] = {{EVS_MULTIPLY, P, V, 1},
                                       {EVS_POWER, PV, PV, -2},
                                       {EVS_MULTIPLY, COLD, PV, -ENERGY},
                                       {EVS_EXP, SCALED, SCALED, 0},
                                       {EVS_MULTIPLY, BOLTZMANN, Y, -RATE},
                                       {EVS_MULTIPLY, P, V, 5},
                                       {EVS_ADD, THERMAL, Y, HEAT}};
    return evs_gas_create_formulas(context, 1, LENGTH(program), program, (int[]){P, TOTAL, RATE_OF_Y}, gas);
}

static Case open_gas(bool from_formulas, double overdrive) {
    Case test = case_open("backend=cpu");
    evs_gas *gas;
    evs_problem_destroy(test.problem);
    OK(test, from_formulas ? create_from_formulas(test.context, &gas)
                           : evs_gas_create(test.context, 1, one_step, NULL, &gas));
    OK(test, evs_znd_create(test.context, gas, AHEAD, overdrive, 0, &test.problem));
    return test;
}

TEST(a_function_and_formulas_give_the_zeros_of_the_built_in_model) {
    CASE classical = case_open("model=znd units=classical q0=50 E0=50 overdrive=1.2");
    case_box(&classical, 0.01, 4, -10, 10);
    int count = case_roots(&classical);
    assert_int_equal(count, 6);
    for (int from_formulas = 0; from_formulas < 2; from_formulas++) {
        CASE test = open_gas(from_formulas, 1.2);
        case_box(&test, 0.01, 4, -10, 10);
        assert_int_equal(case_roots(&test), count);
        /* The units of time differ a little. */
        double unit = cabs(zero_at(test.result, 0) / zero_at(classical.result, 0));
        EXPECT_NEAR(unit, 1, 1e-3);
        for (int i = 0; i < count; i++)
            EXPECT_NEAR(zero_at(test.result, i) / unit, zero_at(classical.result, i), 1e-6);
        EXPECT_NEAR(number_at(test.result, "wave/cj_speed"), sqrt(11) + sqrt(12.2), 1e-10);
    }
}

TEST(formulas_are_differentiated) {
    CASE test = case_open("backend=cpu");
    const double point[] = {0.2, 40, 0.3};
    double values[2][3], slopes[2][9];
    evs_gas *gas;
    OK(test, create_from_formulas(test.context, &gas));
    assert_int_equal(evs_gas_evaluate(gas, point, values[0], slopes[0]), 0);
    evs_gas_destroy(gas);
    one_step(NULL, point, values[1], slopes[1]);
    for (int i = 0; i < 3; i++) EXPECT_NEAR(values[0][i], values[1][i], 1e-12);
    for (int i = 0; i < 9; i++) EXPECT_NEAR(slopes[0][i], slopes[1][i], 1e-12);
}

TEST(bad_gases_are_refused) {
    CASE test = case_open("backend=cpu");
    evs_gas *gas;
    evs_problem *problem;
    const int outputs[] = {1, 1, 2};
    case_expect(&test, evs_gas_create(test.context, 61, one_step, NULL, &gas), EVS_BAD_INPUT, "from 1 to 60");
    case_expect(
        &test,
        evs_gas_create_formulas(test.context, 1, 1, &(evs_instruction){EVS_ADD, 0, 3, 1}, outputs, &gas),
        EVS_BAD_INPUT, "operands that come before it");
    case_expect(&test, evs_gas_create_formulas(test.context, 1, 0, NULL, (int[]){1, 1, 3}, &gas),
                EVS_BAD_INPUT, "output 2");
    OK(test, create_from_formulas(test.context, &gas));
    case_expect(&test, evs_znd_create(test.context, gas, AHEAD, 0.99, 0, &problem), EVS_BAD_INPUT,
                "at least 1");
    OK(test, evs_gas_create(test.context, 1, one_step, NULL, &gas));
    case_expect(&test, evs_znd_create(test.context, gas, (double[]){1, -1, 1}, 1, 0, &problem), EVS_BAD_INPUT,
                "outside the gas's range");
}

TEST(a_mode_and_a_range_of_wavenumbers) {
    CASE test = open_gas(true, 1);
    OK(test, evs_mode(test.problem, NULL, 0.3, 4, &test.result));
    EXPECT(number_at(test.result, "residual") < 1e-6, "the eigenfunction is not resolved");
    CASE ranged = case_open("model=znd units=classical q0=50 E0=25 overdrive=1.2");
    evs_problem_destroy(ranged.problem);
    OK(ranged, evs_params_set_text(ranged.context, ranged.params, "wavenumber", "0:3"));
    OK(ranged, evs_detonation_create(ranged.context, ranged.params, &ranged.problem));
    assert_int_equal(case_roots(&ranged), 2);
    /* A track over the wavenumber has its turning point there. */
    EXPECT_NEAR(number_at(ranged.result, "parameters/wavenumber"), 0.856498, 1e-5);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_function_and_formulas_give_the_zeros_of_the_built_in_model),
        cmocka_unit_test(formulas_are_differentiated), cmocka_unit_test(bad_gases_are_refused),
        cmocka_unit_test(a_mode_and_a_range_of_wavenumbers)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
