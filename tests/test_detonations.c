/* Transverse modes, Chapman-Jouguet waves and Arrhenius kinetics. */
#include "support.h"

TEST(reference_zeros) {
    expect_zeros_in_unit_box("transverse_znd.csv", "model=znd");
    expect_zeros_in_unit_box("transverse_rns.csv", "");
    expect_zeros_in_unit_box("arrhenius.csv", "kinetics=arrhenius");
    expect_zeros_in_unit_box("cj.csv", "model=znd overdrive=1");
}

/* The default contour runs through the branch points. */
TEST(the_default_region_holds_the_same_zeros) {
    static const char *const WAVES[] = {"model=znd q0=50 E0=50 overdrive=2 wavenumber=0.5",
                                        "model=znd q0=50 E0=20 overdrive=1 wavenumber=0.5",
                                        "model=znd q0=50 E0=27 overdrive=1.0001 wavenumber=0.02",
                                        "Ea=2 wavenumber=0.4", "Ea=3 viscosity=0.002 wavenumber=0.4"};
    for (size_t i = 0; i < LENGTH(WAVES); i++) {
        CASE whole = case_open("%s", WAVES[i]);
        CASE box = case_open("%s", WAVES[i]);
        case_box(&box, 1e-4, 3, -3, 3);
        int count = case_roots(&whole);
        assert_true(count > 0);
        assert_int_equal(count, case_roots(&box));
        expect_same_zeros(&whole, &box, 1e-6);
    }
}

/* The reference shares neither the far field's closed forms nor the steps. */
TEST(values_agree_with_the_reference) {
    static const char *const WAVES[] = {"Ea=5 wavenumber=0.5",
                                        "Ea=4 nu=0.3 kappa=0.1 d=0.05 wavenumber=2 shear=0.3",
                                        "model=znd wavenumber=0.5", "model=znd q0=50 E0=26 overdrive=1",
                                        "model=znd q0=50 E0=26 overdrive=1.0001"};
    enum { NODES = 7 };
    const double complex lambda[NODES] = {1,     0.003,           0.04 * I, 0.3 * I, 0.2 + 0.7 * I,
                                          3 * I, -0.002 + 0.6 * I};
    for (size_t i = 0; i < LENGTH(WAVES); i++) {
        double complex values[NODES], expected[NODES];
        CASE cpu = case_open("%s", WAVES[i]);
        CASE reference = case_open("%s backend=reference", WAVES[i]);
        case_eval(&cpu, NODES, lambda, values);
        case_eval(&reference, NODES, lambda, expected);
        EXPECT(ratio_error(NODES, values, expected) < 2e-6, "[%s] is off by %g", WAVES[i],
               ratio_error(NODES, values, expected));
    }
}

TEST(the_reference_warns_of_a_sonic_tail_with_a_wavenumber) {
    const double complex lambda[] = {1, 0.01, 0.2 + 0.7 * I, 3 * I};
    double complex values[LENGTH(lambda)], expected[LENGTH(lambda)];
    CASE cpu = case_open("model=znd q0=50 E0=26 overdrive=1 wavenumber=0.5");
    CASE reference = case_open("model=znd q0=50 E0=26 overdrive=1 wavenumber=0.5 backend=reference");
    case_eval(&cpu, LENGTH(lambda), lambda, values);
    case_eval(&reference, LENGTH(lambda), lambda, expected);
    assert_true(ratio_error(LENGTH(lambda), values, expected) < 2e-6);
    OK(reference, evs_describe(reference.problem, &reference.result));
    assert_non_null(strstr(evs_result_text(reference.result, "warnings/0"), "cut short"));
}

TEST(the_transverse_system_has_the_planar_zeros_at_wavenumber_0) {
    CASE planar = case_open("Ea=6 viscosity=0.05");
    CASE transverse = case_open("Ea=6 viscosity=0.05 wavenumber=1e-9");
    assert_int_equal(case_roots(&planar), 6);
    case_roots(&transverse);
    expect_same_zeros(&transverse, &planar, 1e-7);
}

static double distance_from_inviscid(const char *wave, double viscosity) {
    CASE inviscid = case_open("%s model=znd", wave);
    CASE viscous = case_open("%s viscosity=%g", wave, viscosity);
    case_box(&inviscid, 0.03, 1, 0.05, 0.6);
    case_box(&viscous, 0.03, 1, 0.05, 0.6);
    assert_int_equal(case_roots(&viscous), case_roots(&inviscid));
    return cabs(zero_at(viscous.result, 0) - zero_at(inviscid.result, 0));
}

TEST(viscous_zeros_approach_the_inviscid_ones_at_first_order) {
    static const char *const WAVES[] = {"Ea=5 tol=1e-7", "Ea=3.1 wavenumber=0.5 tol=1e-7"};
    for (size_t i = 0; i < LENGTH(WAVES); i++) {
        double last = distance_from_inviscid(WAVES[i], 1e-3);
        for (int decade = 4; decade <= 6; decade++) {
            double distance = distance_from_inviscid(WAVES[i], pow(10, -decade));
            EXPECT_NEAR(last / distance, 10, 0.5);
            last = distance;
        }
    }
}

/* The values are those of release 0.1.0, whose steps were all explicit. */
TEST(stiff_steps_give_the_zeros_of_explicit_ones) {
    CASE test = case_open("Ea=5 viscosity=1e-4");
    const double complex expected[] = {
        0.046814291 + 0.000000000 * I, 0.097879060 + 0.000000000 * I, 0.168621070 + 0.444468000 * I,
        0.182619050 + 0.822813223 * I, 0.188812622 + 1.189015490 * I, 0.188630163 + 1.554327365 * I,
        0.185785733 + 1.915985771 * I, 0.179858767 + 2.277573209 * I, 0.172533583 + 2.637536849 * I};
    OK(test, evs_region_half_annulus(test.context, 1e-4, 3, &test.region));
    assert_int_equal(case_roots(&test), 16);
    for (size_t i = 0; i < LENGTH(expected); i++)
        EXPECT_NEAR(zero_at(test.result, nearest_zero(test.result, expected[i])), expected[i], 1e-6);
}

/* The data of Kabanov and Kasimov, in classical units. Their own error is about 1e-5. */
TEST(published_chapman_jouguet_zeros) {
    static const struct {
        double E0;
        double complex zero;
    } PUBLISHED[] = {{26, 0.03709303 + 0.52214966 * I},
                     {35, 0.42323122 + 0.17956885 * I},
                     {35, 0.50528128 + 4.36601682 * I},
                     {50, 1.74457774},
                     {50, 1.76536414 + 4.10816929 * I}};
    for (size_t i = 0; i < LENGTH(PUBLISHED); i++) {
        CASE test = case_open("model=znd units=classical overdrive=1 q0=50 E0=%g", PUBLISHED[i].E0);
        case_roots(&test);
        EXPECT_NEAR(zero_at(test.result, nearest_zero(test.result, PUBLISHED[i].zero)), PUBLISHED[i].zero,
                    2e-5);
    }
}

static size_t first_event(const evs_result *result, const char *kind) {
    for (size_t i = 0;; i++) {
        char path[32];
        snprintf(path, sizeof path, "events/%zu/kind", i);
        assert_non_null(evs_result_text(result, path));
        if (!strcmp(evs_result_text(result, path), kind)) return i;
    }
}

TEST(the_chapman_jouguet_onset_and_a_range_that_ends_there) {
    CASE onset = case_open("model=znd overdrive=1 q0=50 E0=25");
    OK(onset, evs_region_half_annulus(onset.context, 1e-4, 1, &onset.region));
    OK(onset, evs_track(onset.context, onset.params, onset.region, "E0", 24, 27, 0, &onset.result));
    EXPECT_NEAR(number_at(onset.result, "events/%zu/value", first_event(onset.result, "crossing")), 25.26,
                0.005);
    CASE range = case_open("model=znd overdrive=1 q0=50 E0=26");
    OK(range, evs_track(range.context, range.params, onset.region, "overdrive", 1.05, 1, 0, &range.result));
    size_t last = evs_result_length(range.result, "branches/0/points") - 1;
    EXPECT_NEAR(number_at(range.result, "branches/0/points/%zu/re", last), 0.00315815, 2e-6);
    EXPECT_NEAR(number_at(range.result, "events/%zu/change", first_event(range.result, "crossing")), 2, 0);
}

static double growth_at(const char *wave, double wavenumber) {
    CASE test = case_open("%s wavenumber=%.17g", wave, wavenumber);
    double growth = 0;
    for (int i = case_roots(&test); i-- > 0;) growth = fmax(growth, creal(zero_at(test.result, i)));
    return growth;
}

TEST(dispersion_curves_start_from_0) {
    static const char *const WAVES[] = {"Ea=2", "model=znd q0=50 E0=10 overdrive=1.2"};
    for (size_t i = 0; i < LENGTH(WAVES); i++) {
        CASE test = case_open("%s", WAVES[i]);
        OK(test, evs_region_half_annulus(test.context, 1e-4, 0.6, &test.region));
        OK(test, evs_track(test.context, test.params, test.region, "wavenumber", 0, 1.5, 0, &test.result));
        double peak = number_at(test.result, "dispersion/fastest/wavenumber"),
               growth = growth_at(WAVES[i], peak);
        EXPECT_NEAR(number_at(test.result, "dispersion/fastest/growth"), growth, 1e-6);
        EXPECT_NEAR(number_at(test.result, "dispersion/fastest/cell_width") * peak, 2 * M_PI, 1e-12);
        assert_true(growth > 0.02 && growth_at(WAVES[i], peak - 0.01) < growth &&
                    growth_at(WAVES[i], peak + 0.01) < growth);
        size_t last = evs_result_length(test.result, "dispersion/cutoffs") - 1;
        double cutoff = number_at(test.result, "dispersion/cutoffs/%zu", last);
        assert_true(growth_at(WAVES[i], cutoff - 1e-3) > 0 && growth_at(WAVES[i], cutoff + 1e-3) == 0);
    }
}

TEST(classical_units_are_the_same_wave) {
    CASE paper = case_open("kinetics=arrhenius q0=50 E0=30 overdrive=1.2 viscosity=0.05 wavenumber=0.5");
    case_box(&paper, 0.001, 1, -1, 1);
    assert_int_equal(case_roots(&paper), 2);
    double factor = number_at(paper.result, "states/classical_factor"),
           speed = 1 / sqrt(0.2 * number_at(paper.result, "parameters/e_plus")), length = factor / speed;
    CASE classical = case_open(
        "kinetics=arrhenius units=classical q0=50 E0=30 overdrive=1.2 viscosity=%.17g wavenumber=%.17g",
        0.05 * speed / length, 0.5 * length);
    assert_int_equal(case_roots(&classical), 2);
    EXPECT_NEAR(zero_at(classical.result, 0), factor * zero_at(paper.result, 0), 2e-6);
    EXPECT_NEAR(number_at(classical.result, "parameters/nu"), 0.05 * speed / length, 1e-12);
}

static void expect_warning(const char *wave, const char *words) {
    CASE test = case_open("%s", wave);
    OK(test, evs_describe(test.problem, &test.result));
    const char *warning = evs_result_text(test.result, "warnings/0");
    EXPECT(words ? warning && strstr(warning, words) : !warning, "[%s] warns '%s'", wave,
           warning ? warning : "");
}

TEST(kinetics_that_may_mislead_get_a_warning) {
    expect_warning("overdrive=1.01 q0=50 E0=22", "--kinetics arrhenius");
    expect_warning("overdrive=1.01 q0=50 E0=22 kinetics=shifted", NULL);
    expect_warning("overdrive=1.01 q0=50 E0=22 model=znd", NULL);
    expect_warning("overdrive=1.01 q0=50 E0=22 kinetics=arrhenius", NULL);
    expect_warning("overdrive=1.2 q0=50 E0=5 kinetics=arrhenius", "depend on e_ig");
    CASE test = case_open("overdrive=1.01 q0=50 E0=22 viscosity=0.002 kinetics=arrhenius");
    assert_int_equal(case_roots(&test), 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reference_zeros),
        cmocka_unit_test(the_default_region_holds_the_same_zeros),
        cmocka_unit_test(values_agree_with_the_reference),
        cmocka_unit_test(the_transverse_system_has_the_planar_zeros_at_wavenumber_0),
        cmocka_unit_test(viscous_zeros_approach_the_inviscid_ones_at_first_order),
        cmocka_unit_test(stiff_steps_give_the_zeros_of_explicit_ones),
        cmocka_unit_test(published_chapman_jouguet_zeros),
        cmocka_unit_test(the_chapman_jouguet_onset_and_a_range_that_ends_there),
        cmocka_unit_test(the_reference_warns_of_a_sonic_tail_with_a_wavenumber),
        cmocka_unit_test(dispersion_curves_start_from_0),
        cmocka_unit_test(classical_units_are_the_same_wave),
        cmocka_unit_test(kinetics_that_may_mislead_get_a_warning),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
