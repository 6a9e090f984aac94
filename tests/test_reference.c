/* Against values computed elsewhere, and against the tolerance. */
#include "support.h"

TEST(viscous_zeros) {
    expect_reference_zeros("rns_roots.csv", "backend=cpu");
}

TEST(inviscid_zeros) {
    expect_reference_zeros("znd_roots.csv", "model=znd backend=cpu");
    expect_reference_zeros("znd_roots.csv", "model=znd backend=reference");
}

TEST(values_of_d) {
    enum { PER_WAVE = 11 };
    static const char *const OPTIONS[] = {"backend=cpu", "simd=portable", "backend=reference",
                                          "method=exterior"};
    Csv csv;
    csv_load(&csv, "evans_values.csv");
    for (size_t first = 0; first < csv.rows; first += PER_WAVE)
        for (size_t option = 0; option < LENGTH(OPTIONS); option++) {
            double complex lambda[PER_WAVE], expected[PER_WAVE], values[PER_WAVE];
            for (size_t i = 0; i < PER_WAVE; i++) {
                lambda[i] = csv_number(&csv, first + i, "re") + I * csv_number(&csv, first + i, "im");
                expected[i] = csv_number(&csv, first + i, "log_abs") + I * csv_number(&csv, first + i, "arg");
            }
            CASE test = case_open("%s%s", csv_wave(&csv, first), OPTIONS[option]);
            case_eval(&test, PER_WAVE, lambda, values);
            EXPECT(ratio_error(PER_WAVE, values, expected) < 1.5e-6, "[%s] is off by %g", test.text,
                   ratio_error(PER_WAVE, values, expected));
            EXPECT_NEAR(values[0], expected[0], 1e-5);
        }
}

static const char *const SWEPT[] = {"Ea=5", "Ea=9.55 viscosity=0.01",
                                    "Ea=4 gamma=1.4 e_plus=0.03 q=0.42 nu=0.2 kappa=0.03 d=0.05",
                                    "Ea=3.1 model=znd"};

TEST(values_follow_the_tolerance) {
    enum { NODES = 24 };
    double complex lambda[NODES], exact[NODES], values[NODES];
    evs_region_nodes(NULL, 2 * NODES - 1, 0, NODES, (double *)lambda);
    for (size_t wave = 0; wave < LENGTH(SWEPT); wave++) {
        CASE reference = case_open("%s backend=reference tol=1e-10", SWEPT[wave]);
        case_eval(&reference, NODES, lambda, exact);
        for (int digits = 3; digits <= 9; digits++) {
            CASE test = case_open("%s tol=1e-%d", SWEPT[wave], digits);
            case_eval(&test, NODES, lambda, values);
            double excess = ratio_error(NODES, values, exact) * pow(10, digits);
            EXPECT(excess < 1 && excess > 1e-4, "[%s] delivers %g of its tolerance", test.text, excess);
        }
    }
}

/* It takes tens of thousands of steps here, and log rho runs into the thousands. */
TEST(rounding_does_not_pile_up_in_the_reference) {
    const double complex lambda = 10;
    for (int i = 0; i < 2; i++) {
        double complex value, expected;
        CASE reference = case_open("Ea=%g viscosity=0.01 backend=reference tol=3e-11", 9.53 + 0.06 * i);
        CASE cpu = case_open("Ea=%g viscosity=0.01 tol=1e-10", 9.53 + 0.06 * i);
        case_eval(&reference, 1, &lambda, &value);
        case_eval(&cpu, 1, &lambda, &expected);
        EXPECT_NEAR(value, expected, 1e-10);
    }
}

/* At one of these nodes the reference's first attempt is several times too far off. */
TEST(the_reference_is_checked_at_every_node) {
    enum { NODES = 240 };
    double complex lambda[NODES], exact[NODES], values[NODES];
    evs_region_nodes(NULL, NODES, 0, NODES, (double *)lambda);
    CASE fine = case_open("model=znd Ea=5 tol=1e-10");
    CASE test = case_open("model=znd Ea=5 backend=reference");
    case_eval(&fine, NODES, lambda, exact);
    case_eval(&test, NODES, lambda, values);
    EXPECT_NEAR(ratio_error(NODES, values, exact), 0, 1e-6);
}

TEST(reported_errors_bound_true_ones) {
    for (size_t wave = 0; wave < LENGTH(SWEPT); wave++) {
        CASE exact = case_open("%s tol=3e-11", SWEPT[wave]);
        int count = case_roots(&exact);
        assert_true(count > 0);
        for (int digits = 3; digits <= 9; digits++) {
            CASE test = case_open("%s tol=1e-%d", SWEPT[wave], digits);
            assert_int_equal(case_roots(&test), count);
            for (size_t i = 0; i < (size_t)count; i++) {
                double reported = number_at(test.result, "roots/%zu/error", i),
                       error = cabs(zero_at(test.result, i) - zero_at(exact.result, i));
                EXPECT(error <= reported + number_at(exact.result, "roots/%zu/error", i) &&
                           reported <= pow(10, -digits),
                       "[%s] zero %zu is off by %g and reports %g", test.text, i, error, reported);
            }
        }
    }
}

TEST(viscous_zeros_approach_inviscid_ones_at_first_order) {
    CASE inviscid = case_open("model=znd");
    case_box(&inviscid, 0.001, 0.2, 0.01, 0.2);
    assert_int_equal(case_roots(&inviscid), 1);
    double last = NAN;
    for (int halving = 0; halving < 4; halving++) {
        CASE test = case_open("viscosity=%g", ldexp(0.02, -halving));
        case_box(&test, 0.001, 0.2, 0.01, 0.2);
        assert_int_equal(case_roots(&test), 1);
        double distance = cabs(zero_at(test.result, 0) - zero_at(inviscid.result, 0));
        if (halving) EXPECT_NEAR(log2(last / distance), 1, 0.02);
        last = distance;
    }
}

/* Kabanov and Kasimov give 0.03709303 + 0.52214966i at overdrive 1. The zero is linear in the overdrive
 * there. */
TEST(the_published_zero_near_the_cj_limit) {
    double complex zero[2];
    for (int i = 0; i < 2; i++) {
        CASE test = case_open("model=znd overdrive=%.4f q0=50 E0=26 tol=1e-8", 1.0001 + 1e-4 * i);
        case_box(&test, 0.001, 0.1, 0.01, 0.2);
        assert_int_equal(case_roots(&test), 1);
        zero[i] = zero_at(test.result, 0) * evs_result_number(test.result, "states/classical_factor");
    }
    EXPECT_NEAR(zero[0], 0.0370463 + 0.5223075 * I, 2e-7);
    EXPECT_NEAR(2 * zero[0] - zero[1], 0.03709303 + 0.52214966 * I, 1e-5);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(viscous_zeros),
        cmocka_unit_test(inviscid_zeros),
        cmocka_unit_test(values_of_d),
        cmocka_unit_test(values_follow_the_tolerance),
        cmocka_unit_test(rounding_does_not_pile_up_in_the_reference),
        cmocka_unit_test(the_reference_is_checked_at_every_node),
        cmocka_unit_test(reported_errors_bound_true_ones),
        cmocka_unit_test(viscous_zeros_approach_inviscid_ones_at_first_order),
        cmocka_unit_test(the_published_zero_near_the_cj_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
