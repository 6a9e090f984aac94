/* The wave across the range of its parameters. */
#include "support.h"

#include "model/gas/params.h"
#include "model/viscous/profile.h"

static Wave make_wave(double gamma, double heat_share, double Ea, double nu, double kappa, double d) {
    WaveParams params = {0};
    Wave wave = {.gamma = gamma, .e_plus = 0.0623};
    Fault fault = {0};
    const Key keys[] = {KEY_GAMMA, KEY_Q, KEY_EA, KEY_NU, KEY_KAPPA, KEY_D};
    const double values[] = {gamma, heat_share * wave_cj_heat(&wave), Ea, nu, kappa, d};
    for (size_t i = 0; i < LENGTH(keys); i++)
        assert_int_equal(params_set(&params, keys[i], values[i], &fault), EVS_OK);
    assert_int_equal(params_resolve(&params, &wave, &fault), EVS_OK);
    return wave;
}

/* Between the collocation points, where the equations were not imposed. */
static double worst_residual(const Profile *profile) {
    double worst = 0;
    for (size_t cell = 0; cell < profile->cells; cell++) {
        double width = profile->x[cell + 1] - profile->x[cell], x = profile->x[cell] + 0.39 * width;
        double at[3][STATE_SIZE], slope[STATE_SIZE], jacobian[STATE_SIZE][STATE_SIZE], stiffness = 0;
        for (int i = 0; i < 3; i++) profile_at(profile, x + (i - 1) * 1e-4 * width, at[i]);
        wave_rhs(&profile->wave, at[1], slope, jacobian);
        for (int i = 0; i < STATE_SIZE * STATE_SIZE; i++)
            stiffness += fabs(jacobian[i / STATE_SIZE][i % STATE_SIZE]);
        for (int i = 0; i < STATE_SIZE; i++)
            worst =
                fmax(worst, fabs((at[2][i] - at[0][i]) / 2e-4 - width * slope[i]) / (1 + width * stiffness));
    }
    return worst;
}

static void expect_profile(Wave wave) {
    SCOPED_BY(profile_free) Profile profile = {0};
    Fault fault = {0};
    EXPECT(!profile_solve(&wave, 1e-9, NULL, &profile, &fault), "gamma %g q %g Ea %g nu %g kappa %g d %g: %s",
           wave.gamma, wave.q, wave.Ea, wave.nu, wave.kappa, wave.d, fault.text);
    EXPECT_NEAR(worst_residual(&profile), 0, 1e-7);
    EXPECT_NEAR(profile.state[profile.shock * CELL_STEPS][TAU], (1 + wave.burnt.tau) / 2, 1e-9);
    for (int i = 0; i < STATE_SIZE; i++) {
        EXPECT_NEAR(profile.state[0][i], profile.ends.state[0][i], 1e-8);
        EXPECT_NEAR(profile.state[profile_points(&profile) - 1][i], profile.ends.state[1][i], 1e-8);
    }
}

TEST(corners_of_the_range) {
    for (int corner = 0; corner < 16; corner++) {
        double viscosity = corner & 1 ? 1 : 0.005, Ea = corner & 2 ? 10 : 0.5,
               gamma = corner & 4 ? 5.0 / 3 : 1.1;
        /* With much heat and a very fast reaction there is no strong detonation: see the last test. */
        double heat = !(corner & 8) ? 0 : Ea > 1 && gamma < 1.2 ? 0.2 : Ea > 1 ? 0.8 : 0.99;
        expect_profile(make_wave(gamma, heat, Ea, viscosity, viscosity, viscosity));
    }
}

TEST(random_waves) {
    uint64_t seed = 11;
    for (int i = 0; i < 60; i++) {
        double nu = log_uniform(&seed, 0.005, 0.3), gamma = uniform(&seed, 1.2, 1.667),
               heat = uniform(&seed, 0, 0.6), Ea = uniform(&seed, 0.5, 10);
        double kappa = nu * log_uniform(&seed, 0.1, 10);
        expect_profile(make_wave(gamma, heat, Ea, nu, kappa, nu * log_uniform(&seed, 0.1, 10)));
    }
}

TEST(the_collapse_of_the_induction_zone) {
    for (int step = 0; step <= 10; step++)
        expect_profile(make_wave(1.2, 0.565, 9.2 + 0.06 * step, 0.01, 0.01, 0.01));
    expect_profile(make_wave(1.2, 0.565, 10, 0.4, 0.4, 0.4));
    expect_profile(make_wave(1.2, 0.565, 12, 0.1, 0.1, 0.1));
}

/* The flame runs ahead as k nears a limit. Just below the limit that the message gives, the wave exists. */
TEST(the_end_of_the_strong_detonations_is_reported) {
    Wave wave = make_wave(1.15, 0.63, 6.3, 0.47, 1.1, 0.36);
    SCOPED_BY(profile_free) Profile profile = {0};
    Fault fault = {0};
    assert_int_equal(profile_solve(&wave, 1e-9, NULL, &profile, &fault), EVS_UNRESOLVED);
    const char *reached = strstr(fault.text, "got to ");
    EXPECT(reached, "%s", fault.text);
    wave.log_k = log(0.99 * strtod(reached + 7, NULL));
    expect_profile(wave);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(corners_of_the_range), cmocka_unit_test(random_waves),
                                       cmocka_unit_test(the_collapse_of_the_induction_zone),
                                       cmocka_unit_test(the_end_of_the_strong_detonations_is_reported)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
