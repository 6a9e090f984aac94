/* Users' systems. */
#include "examples.h"
#include "support.h"

static Case open_example(Example example, const char *options) {
    Case test = case_open("%s", options);
    evs_problem_destroy(test.problem);
    OK(test, example_create(test.context, example, &test.problem));
    return test;
}

static Example schroedinger(int n, int degree, double complex order) {
    return (Example){n, degree, fill_schroedinger, order, 14, 701, 0};
}

static void expect_zero(const Case *test, double complex zero) {
    size_t index = nearest_zero(test->result, zero);
    double error = number_at(test->result, "roots/%zu/error", index);
    assert_true(error <= 1e-6);
    EXPECT_NEAR(zero_at(test->result, index), zero, error);
}

TEST(poeschl_teller_levels) {
    static const char *const OPTIONS[] = {"backend=cpu", "simd=portable", "backend=reference",
                                          "method=exterior"};
    for (size_t option = 0; option < LENGTH(OPTIONS); option++)
        for (int order = option ? 3 : 1; order <= (option ? 3 : 5); order++) {
            CASE test = open_example(schroedinger(2, 1, order), OPTIONS[option]);
            case_box(&test, -0.9, 30, -1, 1);
            assert_int_equal(case_roots(&test), order);
            for (int j = 1; j <= order; j++) expect_zero(&test, j * j - 1);
        }
}

TEST(large_complex_and_quartic_systems) {
    CASE large = open_example(schroedinger(12, 1, 2), "");
    case_box(&large, 2.5, 12, -1, 1);
    assert_int_equal(case_roots(&large), 8);
    for (int copy = 0; copy < 6; copy++) expect_zero(&large, pow(2 + copy / 4.0, 2) - 1);
    /* The region is symmetric and the zeros are not. */
    CASE shifted = open_example((Example){4, 1, fill_schroedinger, 2 + 0.4 * I, 14, 301, 2.5}, "");
    case_box(&shifted, 1, 6, -1, 1);
    assert_int_equal(case_roots(&shifted), 2);
    expect_zero(&shifted, 3 - 0.4 * I);
    CASE quartic = open_example(schroedinger(2, 4, 2), "");
    OK(quartic, evs_region_circle(quartic.context, 1.3, 0, 0.5, &quartic.region));
    assert_int_equal(case_roots(&quartic), 1);
    expect_zero(&quartic, pow(3, 0.25));
}

TEST(the_burgers_shock_is_stable) {
    CASE test = open_example((Example){2, 1, fill_burgers, 0, 30, 601, 0}, "");
    assert_int_equal(case_roots(&test), 0);
    assert_string_equal(evs_result_text(test.result, "verdict"), "stable");
    assert_string_equal(evs_result_text(test.result, "scope"), "half_plane");
    EXPECT_NEAR(number_at(test.result, "half_plane/zeros_at_origin"), 1, 0);
}

TEST(solitons_change_stability_where_they_should) {
    static const struct {
        double parameter;
        int count;
        bool kdv;
    } CASES[] = {{2, 0, true},    {3.9, 0, true},   {4.1, 1, true},   {6, 1, true},
                 {0.2, 1, false}, {0.48, 1, false}, {0.52, 0, false}, {0.7, 0, false}};
    for (size_t i = 0; i < LENGTH(CASES); i++) {
        Example kdv = {3, 1, fill_kdv, CASES[i].parameter, 12, 1201, 0},
                boussinesq = {4, 2, fill_boussinesq, CASES[i].parameter, 36, 901, 0};
        CASE test = open_example(CASES[i].kdv ? kdv : boussinesq, "");
        case_box(&test, 0.005, 3, -2, 2);
        EXPECT(case_roots(&test) == CASES[i].count, "parameter %g", CASES[i].parameter);
    }
}

TEST(the_exported_detonation_has_the_same_zeros) {
    CASE wave = case_open("Ea=5");
    OK(wave, evs_export(wave.problem, &wave.result));
    size_t points = evs_result_length(wave.result, "rows");
    SCOPED double *x = memory_new(99 * points, sizeof *x);
    for (size_t point = 0; point < points; point++) {
        x[point] = number_at(wave.result, "rows/%zu/0", point);
        for (size_t i = 0; i < 98; i++)
            x[points + (i / 49 * points + point) * 49 + i % 49] =
                number_at(wave.result, "rows/%zu/%zu", point, 1 + i);
    }
    CASE system = case_open("backend=cpu");
    evs_problem_destroy(system.problem);
    OK(system, evs_system_create(system.context, 7, 1, points, x, x + points, 0, &system.problem));
    assert_int_equal(case_roots(&wave), 4);
    case_roots(&system);
    expect_same_zeros(&system, &wave, 1e-7);
}

/* With m = sqrt(lambda + 1), Kato's eigenvectors are (1, -+m) / sqrt(m), and D is (m - 1) / (m + 1) up to a
 * constant. */
TEST(katos_basis_gives_the_known_function) {
    enum { NODES = 6 };
    double complex lambda[NODES] = {2, 5 + 3 * I, -0.9 + 0.1 * I, -3 + 2 * I, 0.3 - 4 * I, 20},
                   expected[NODES], values[NODES];
    for (int i = 0; i < NODES; i++)
        expected[i] = clog((csqrt(lambda[i] + 1) - 1) / (csqrt(lambda[i] + 1) + 1));
    for (int reference = 0; reference < 2; reference++) {
        CASE test =
            open_example(schroedinger(2, 1, 1), reference ? "backend=reference tol=1e-8" : "tol=1e-8");
        case_eval(&test, 3, lambda, values);
        case_eval(&test, NODES - 3, lambda + 3, values + 3);
        EXPECT_NEAR(ratio_error(NODES, values, expected), 0, 1e-8);
    }
}

TEST(katos_detonation_is_single_valued_and_another_function) {
    enum { NODES = 61 };
    double complex lambda[NODES], kato[NODES], chart[NODES];
    evs_region_nodes(NULL, NODES - 1, 0, NODES, (double *)lambda);
    CASE test = case_open("Ea=5 basis=kato");
    CASE plain = case_open("Ea=5");
    case_eval(&test, NODES, lambda, kato);
    case_eval(&plain, NODES, lambda, chart);
    for (int i = 0; i < NODES; i++) EXPECT_NEAR(principal(kato[i] - conj(kato[NODES - 1 - i])), 0, 1e-6);
    assert_true(ratio_error(NODES, kato, chart) > 0.1);
}

static void expect_no_roots(Example example, double re0, double im0, const char *words) {
    CASE test = open_example(example, "");
    case_box(&test, re0, 5, im0, 1);
    case_expect(&test, evs_roots(test.problem, test.region, &test.result), EVS_UNRESOLVED, words);
}

TEST(refusals) {
    expect_no_roots(schroedinger(2, 1, 2), -2, -0.37,
                    "essential spectrum: the splitting at minus infinity fails near lambda = -1");
    expect_no_roots((Example){3, 1, fill_kdv, 2, 12, 601, 0}, -1, -1, "essential spectrum");
    expect_no_roots((Example){2, 1, fill_schroedinger, 2, 14, 81, 0}, 1, -1, "too coarse");
    expect_no_roots((Example){2, 1, fill_schroedinger, 2, 4.5, 401, 0}, -0.5, -1, "settled");
    CASE test = open_example(schroedinger(2, 1, 2), "");
    double values[2];
    case_expect(&test, evs_eval(test.problem, 1, (double[]){-3, 0}, values), EVS_UNRESOLVED,
                "essential spectrum");
    evs_problem *none = NULL;
    case_expect(&test, example_create(test.context, (Example){2, 1, fill_schroedinger, 2, 2, 401, 0}, &none),
                EVS_BAD_INPUT, "not settled");
    case_expect(&test, example_create(test.context, (Example){2, 1, fill_schroedinger, 2, 14, 21, 0}, &none),
                EVS_BAD_INPUT, "too coarse");
    case_expect(&test, example_create(test.context, schroedinger(2, 1, NAN), &none), EVS_BAD_INPUT, "finite");
    case_expect(&test, example_create(test.context, schroedinger(1, 1, 2), &none), EVS_BAD_INPUT,
                "from 2 to 32");
    case_expect(&test,
                example_create(test.context, (Example){2, 1, fill_schroedinger, 2, -14, 401, 0}, &none),
                EVS_BAD_INPUT, "increasing");
    assert_null(none);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(poeschl_teller_levels),
        cmocka_unit_test(large_complex_and_quartic_systems),
        cmocka_unit_test(the_burgers_shock_is_stable),
        cmocka_unit_test(solitons_change_stability_where_they_should),
        cmocka_unit_test(the_exported_detonation_has_the_same_zeros),
        cmocka_unit_test(katos_basis_gives_the_known_function),
        cmocka_unit_test(katos_detonation_is_single_valued_and_another_function),
        cmocka_unit_test(refusals),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
