/* Identities on seeded random waves. A failure prints the wave. */
#include "support.h"

#include "api/handles.h"
#include "backend/engine.h"
#include "evans/extent.h"

enum { WAVES = 8, NODES = 10 };

typedef struct {
    double gamma, q, Ea, lengths[4];
} Sample;

static Sample random_wave(uint64_t *seed) {
    Sample wave = {uniform(seed, 1.15, 1.45), 0, uniform(seed, 2.5, 7), {log_uniform(seed, 0.02, 0.3)}};
    wave.q = uniform(seed, 0.3, 0.9) * pow(1 - wave.gamma * (wave.gamma - 1) * 0.0623, 2) /
             (2 * (wave.gamma * wave.gamma - 1));
    for (int i = 1; i < 3; i++) wave.lengths[i] = wave.lengths[0] * log_uniform(seed, 0.4, 2.5);
    wave.lengths[3] = 11;
    return wave;
}

static Case open_wave(Sample wave, double scale, const char *options) {
    const double *length = wave.lengths;
    return case_open("gamma=%.17g q=%.17g Ea=%.17g nu=%.17g kappa=%.17g d=%.17g half_length=%.17g %s",
                     wave.gamma, wave.q, wave.Ea, scale * length[0], scale * length[1], scale * length[2],
                     scale * length[3], options);
}

/* Some lie on the imaginary axis, and one a little to its left. */
static void random_nodes(uint64_t *seed, double complex *lambda) {
    for (int i = 0; i < NODES; i++)
        lambda[i] = log_uniform(seed, 1e-4, 10) * (i % 3 ? cexp(I * uniform(seed, -1.5, 1.5)) : I);
    lambda[NODES - 1] = -1e-3 + I * uniform(seed, -1, 1);
}

TEST(conjugate_symmetry) {
    uint64_t seed = 1;
    for (int wave = 0; wave < WAVES; wave++) {
        CASE test = open_wave(random_wave(&seed), 1, wave % 2 ? "model=znd" : "");
        double complex lambda[2 * NODES], values[2 * NODES];
        random_nodes(&seed, lambda);
        for (int i = 0; i < NODES; i++) lambda[NODES + i] = conj(lambda[i]);
        case_eval(&test, LENGTH(lambda), lambda, values);
        for (int i = 0; i < NODES; i++)
            EXPECT(cabs(principal(values[i] - conj(values[NODES + i]))) < 1e-10, "[%s] node %d", test.text,
                   i);
    }
}

/* The drift is where the uncorrected D vanishes. */
TEST(a_simple_zero_at_the_origin) {
    uint64_t seed = 2;
    for (int wave = 0; wave < WAVES; wave++) {
        CASE test = open_wave(random_wave(&seed), 1, wave % 2 ? "model=znd" : "");
        OK(test, evs_region_circle(test.context, 0, 0, 1e-3, &test.region));
        assert_int_equal(case_roots(&test), 1);
        assert_string_equal(evs_result_text(test.result, "verdict"), "stable");
        EXPECT(fabs(evs_result_number(test.result, "origin_drift")) < 1e-9, "[%s] drifts", test.text);
        double complex values[3];
        case_eval(&test, 3, (double complex[]){0, 1e-7, 2e-7}, values);
        assert_true(creal(values[0]) == -INFINITY);
        EXPECT_NEAR(values[2] - values[1], log(2), 1e-4);
    }
}

TEST(counts_add_up) {
    uint64_t seed = 3;
    int total = 0;
    for (int wave = 0; wave < WAVES; wave++) {
        CASE test = open_wave(random_wave(&seed), 1, "");
        double re[3] = {1e-3, uniform(&seed, 0.01, 0.15), 1}, im[3] = {-1.3, uniform(&seed, -0.5, 0.5), 1.1};
        case_box(&test, re[0], re[2], im[0], im[2]);
        int whole = case_roots(&test), parts = 0;
        for (int i = 0; i < 4; i++) {
            case_box(&test, re[i % 2], re[i % 2 + 1], im[i / 2], im[i / 2 + 1]);
            parts += case_roots(&test);
        }
        EXPECT(parts == whole, "[%s] has %d zeros, and its parts %d", test.text, whole, parts);
        total += whole;
    }
    assert_true(total >= WAVES);
}

TEST(zeros_scale_with_length) {
    uint64_t seed = 4;
    int total = 0;
    for (int wave = 0; wave < WAVES; wave++) {
        Sample sample = random_wave(&seed);
        double scale = log_uniform(&seed, 0.01, 100);
        CASE plain = open_wave(sample, 1, "");
        CASE scaled = open_wave(sample, scale, "");
        OK(scaled, evs_region_half_annulus(scaled.context, 1e-4 / scale, 10 / scale, &scaled.region));
        int count = case_roots(&plain);
        EXPECT(case_roots(&scaled) == count, "[%s] counts differently", scaled.text);
        for (size_t i = 0; i < (size_t)count; i++)
            EXPECT_NEAR(scale * zero_at(scaled.result, i), zero_at(plain.result, i),
                        number_at(plain.result, "roots/%zu/error", i) +
                            scale * number_at(scaled.result, "roots/%zu/error", i));
        total += count;
    }
    assert_true(total >= WAVES);
}

TEST(every_instruction_set_agrees_with_the_reference) {
    uint64_t seed = 5;
    for (int wave = 0; wave < WAVES; wave++) {
        Sample sample = random_wave(&seed);
        const char *model = wave % 4 == 3 ? "znd" : "rns";
        char options[64];
        double complex lambda[NODES], expected[NODES], values[NODES];
        random_nodes(&seed, lambda);
        snprintf(options, sizeof options, "model=%s backend=reference tol=1e-8", model);
        CASE reference = open_wave(sample, 1, options);
        case_eval(&reference, NODES, lambda, expected);
        for (size_t i = 0; engine_simd(i); i++) {
            snprintf(options, sizeof options, "model=%s simd=%s", model, engine_simd(i)->name);
            CASE test = open_wave(sample, 1, options);
            case_eval(&test, NODES, lambda, values);
            EXPECT(ratio_error(NODES, values, expected) < 1e-6, "[%s] is off by %g", test.text,
                   ratio_error(NODES, values, expected));
        }
    }
}

TEST(zeros_depend_on_neither_back_end_nor_basis) {
    static const char *const OPTIONS[] = {"backend=reference", "basis=kato"};
    CASE plain = case_open("Ea=5");
    OK(plain, evs_region_half_annulus(plain.context, 1e-4, 1, &plain.region));
    assert_int_equal(case_roots(&plain), 4);
    for (size_t i = 0; i < LENGTH(OPTIONS); i++) {
        CASE test = case_open("Ea=5 %s", OPTIONS[i]);
        OK(test, evs_region_half_annulus(test.context, 1e-4, 1, &test.region));
        case_roots(&test);
        expect_same_zeros(&test, &plain, 1e-7);
    }
}

/* The scan is large enough to be split into bands of |lambda|. */
TEST(results_do_not_depend_on_threads_or_bands) {
    enum { COUNT = 6001, STRIDE = 300 };
    static double complex lambda[COUNT], values[2][COUNT];
    evs_region_nodes(NULL, COUNT, 0, COUNT, (double *)lambda);
    CASE one = case_open("Ea=6 viscosity=0.05 threads=1");
    CASE three = case_open("Ea=6 viscosity=0.05 threads=3");
    case_eval(&one, COUNT, lambda, values[0]);
    case_eval(&three, COUNT, lambda, values[1]);
    assert_memory_equal(values[0], values[1], sizeof values[0]);
    assert_int_equal(case_roots(&one), case_roots(&three));
    assert_string_equal(evs_result_json(one.result), evs_result_json(three.result));
    for (size_t i = 0; i < COUNT / STRIDE; i++) {
        lambda[i] = lambda[i * STRIDE];
        values[0][i] = values[0][i * STRIDE];
    }
    CASE few = case_open("Ea=6 viscosity=0.05 tol=1e-9");
    case_eval(&few, COUNT / STRIDE, lambda, values[1]);
    assert_true(ratio_error(COUNT / STRIDE, values[0], values[1]) < 1e-6);
}

/* Each batch gets a plan of its own, with its own error in D's constant factor. */
TEST(batches_of_a_scan_are_values_of_one_function) {
    enum { BATCHES = 8, COUNT = 2 * BATCHES };
    double complex lambda[COUNT], values[COUNT], exact[COUNT];
    for (int i = 0; i < COUNT; i++) lambda[i] = ldexp(i % 2 ? 0.9 : 1, 1 - i / 2) * (i % 2 ? I : 1);
    CASE fine = case_open("Ea=9 viscosity=0.003 tol=1e-5");
    case_eval(&fine, COUNT, lambda, exact);
    for (int digits = 2; digits <= 3; digits++) {
        CASE test = case_open("Ea=9 viscosity=0.003 tol=1e-%d", digits);
        for (int i = 0; i < COUNT; i += 2) {
            case_eval(&test, 2, lambda + i, values + i);
            EXPECT_NEAR(sin(cimag(values[i])), 0, 1e-12);
        }
        double excess = ratio_error(COUNT, values, exact) * pow(10, digits);
        EXPECT(excess < 1, "[%s] delivers %g of its tolerance", test.text, excess);
    }
}

TEST(a_scan_notices_an_extreme_or_bad_node_wherever_it_lies) {
    enum { COUNT = 700, STEP = 51 };
    CASE test = case_open("Ea=5");
    const Model *model = test.problem->problem.model;
    uint64_t seed = 1;
    Fault fault = {0};
    for (int place = 0; place < COUNT; place += STEP) {
        Point nodes[COUNT], far = {9, 0}, near = {0, 0.5}, low = {1, -3};
        for (int i = 0; i < COUNT; i++) nodes[i] = (Point){uniform(&seed, 1, 2), uniform(&seed, -2, 2)};
        nodes[place] = far;
        nodes[(place + COUNT / 3) % COUNT] = near;
        nodes[(place + COUNT - 1) % COUNT] = low;
        Extent extent;
        assert_int_equal(extent_find(model, nodes, COUNT, &extent, &fault), EVS_OK);
        assert_memory_equal(&extent.largest, &far, sizeof far);
        assert_memory_equal(&extent.smallest, &near, sizeof near);
        assert_memory_equal(&extent.highest, &low, sizeof low);
        assert_true(extent.box.a0 == near.re && extent.box.a1 == far.re && extent.box.b0 == low.im);

        const Point bad[] = {{NAN, 1}, {1, NAN}, {1, -INFINITY}, {1e9, 0}, {-1e3, 0}};
        for (const Point *node = bad; node < bad + LENGTH(bad); node++) {
            nodes[place] = *node;
            assert_int_equal(extent_find(model, nodes, COUNT, &extent, &fault),
                             node->re < 0 ? EVS_UNRESOLVED : EVS_BAD_INPUT);
        }
    }
}

TEST(regions_at_and_left_of_the_axis) {
    CASE test = case_open("Ea=2.5");
    case_box(&test, -0.03, 0.5, -0.2, 0.2);
    assert_int_equal(case_roots(&test), 3);
    assert_true(zero_at(test.result, 0) == 0 && creal(zero_at(test.result, 1)) < 0);
    assert_string_equal(evs_result_text(test.result, "verdict"), "stable");
    case_box(&test, 0, 0.5, -0.2, 0.2);
    assert_int_equal(case_roots(&test), 0);
    assert_non_null(strstr(evs_result_text(test.result, "warnings/0"), "origin"));
    case_box(&test, -3, 1, -1, 1);
    evs_result *none;
    case_expect(&test, evs_roots(test.problem, test.region, &none), EVS_UNRESOLVED, "cannot be continued");
    assert_null(none);
}

TEST(a_zero_on_the_contour_is_refused_and_one_beside_it_is_counted) {
    CASE test = case_open("Ea=6 viscosity=0.05");
    case_box(&test, 0.01, 1, 0, 1);
    case_expect(&test, evs_roots(test.problem, test.region, &test.result), EVS_UNRESOLVED, "contour");
    CASE exact = case_open("tol=1e-11");
    assert_int_equal(case_roots(&exact), 2);
    for (int side = -1; side <= 1; side += 2) {
        CASE loose = case_open("tol=1e-3");
        case_box(&loose, creal(zero_at(exact.result, 0)) + side * 1e-8, 1, -1, 1);
        assert_int_equal(case_roots(&loose), side < 0 ? 2 : 0);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(conjugate_symmetry),
        cmocka_unit_test(a_simple_zero_at_the_origin),
        cmocka_unit_test(counts_add_up),
        cmocka_unit_test(zeros_scale_with_length),
        cmocka_unit_test(every_instruction_set_agrees_with_the_reference),
        cmocka_unit_test(zeros_depend_on_neither_back_end_nor_basis),
        cmocka_unit_test(results_do_not_depend_on_threads_or_bands),
        cmocka_unit_test(batches_of_a_scan_are_values_of_one_function),
        cmocka_unit_test(a_scan_notices_an_extreme_or_bad_node_wherever_it_lies),
        cmocka_unit_test(regions_at_and_left_of_the_axis),
        cmocka_unit_test(a_zero_on_the_contour_is_refused_and_one_beside_it_is_counted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
