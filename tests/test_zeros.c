/* The zero finder alone, on functions with known zeros. */
#include "support.h"

#include "contour/zeros.h"

/* The product of (z - at)^power, times exp(constant + rate z), times an extra factor. */
typedef struct {
    int count;
    double complex at[64];
    double power[64];
    double complex constant, rate;
    double complex (*extra)(double complex z);
} Function;

static Function *with(Function *function, double complex at, double power) {
    function->at[function->count] = at;
    function->power[function->count++] = power;
    return function;
}

static int log_function(void *data, size_t count, const double *points, double *values) {
    const Function *function = data;
    for (size_t i = 0; i < count; i++) {
        double complex z = ((const double complex *)points)[i], sum = function->constant + function->rate * z;
        for (int j = 0; j < function->count; j++) sum += function->power[j] * clog(z - function->at[j]);
        ((double complex *)values)[i] = principal(sum + (function->extra ? function->extra(z) : 0));
    }
    return 0;
}

static void expect_zeros(const Function *function, const Region *region) {
    CASE test = case_open("tol=1e-6");
    OK(test, evs_find_zeros(test.context, log_function, (void *)function, region, &test.result));
    size_t inside = 0;
    double total = 0;
    for (int i = 0; i < function->count; i++) {
        if (region_depth(region, function->at[i]) < 0) continue;
        size_t index = nearest_zero(test.result, function->at[i]);
        double error = number_at(test.result, "roots/%zu/error", index);
        assert_true(error <= 1e-6);
        EXPECT_NEAR(zero_at(test.result, index), function->at[i], error);
        EXPECT_NEAR(number_at(test.result, "roots/%zu/multiplicity", index), function->power[i], 0);
        inside++;
        total += function->power[i];
    }
    assert_int_equal(evs_result_length(test.result, "roots"), inside);
    EXPECT_NEAR(evs_result_number(test.result, "count"), total, 0);
}

static void expect_everywhere(const Function *function) {
    const Region regions[] = {region_box(-1, 1, -1, 1), region_disc(0, 1.1),
                              region_half_annulus(-1.05, 1e-4, 2.5)};
    for (size_t i = 0; i < LENGTH(regions); i++) expect_zeros(function, &regions[i]);
}

static void expect_refusal(const Function *function, const char *words) {
    CASE test = case_open("tol=1e-6");
    case_box(&test, -1, 1, -1, 1);
    case_expect(&test,
                evs_find_zeros(test.context, log_function, (void *)function, test.region, &test.result),
                EVS_UNRESOLVED, words);
    assert_null(test.result);
}

static Function scattered(uint64_t seed, int count) {
    Function function = {0};
    for (int i = 0; i < count; i++) {
        double re = uniform(&seed, -0.75, 0.75);
        with(&function, re + I * uniform(&seed, -0.75, 0.75), 1);
    }
    return function;
}

TEST(dense_nodes_lie_on_the_boundary_however_they_are_split) {
    enum { TOTAL = 4000000, PIECE = 1001 };
    const Region regions[] = {region_default(), region_disc(1 + 2 * I, 3), region_box(0, 1, -1, 2)};
    for (const Region *region = regions; region < regions + LENGTH(regions); region++)
        for (size_t first = 0; first < TOTAL; first += PIECE) {
            Point nodes[PIECE], alone;
            size_t count = size_min(PIECE, TOTAL - first);
            region_nodes(*region, TOTAL, first, count, nodes);
            region_nodes(*region, TOTAL, first + count / 2, 1, &alone);
            assert_memory_equal(&alone, &nodes[count / 2], sizeof alone);
            for (size_t i = 0; i < count; i++) {
                Point exact = region_boundary_point(region, (double)(first + i) / TOTAL);
                double miss = point_norm2((Point){nodes[i].re - exact.re, nodes[i].im - exact.im});
                EXPECT(miss <= 1e-28 * point_norm2(exact) + 1e-28 && (exact.re != 0 || nodes[i].re == 0) &&
                           (exact.im != 0 || nodes[i].im == 0),
                       "node %zu is %g off", first + i, sqrt(miss));
            }
        }
}

TEST(no_zero) {
    expect_everywhere(with(&(Function){.rate = 3}, 4, 1));
}

TEST(many_zeros) {
    for (int seed = 0; seed < 12; seed++) {
        Function function = scattered(seed, 5 * seed + 1);
        expect_everywhere(&function);
    }
    Function ring = {0};
    for (int i = 0; i < 24; i++) with(&ring, 0.7 * cexp(2 * M_PI * I * i / 24), 1);
    expect_everywhere(&ring);
}

/* There are too many zeros for one Hankel matrix, so the box must be cut. */
TEST(zeros_on_and_beside_cuts) {
    Part whole = {region_box(-1, 1, -1, 1), false, false}, parts[2];
    for (int side = -1; side <= 1; side++) {
        Function function = scattered(20, 10);
        for (int attempt = 0; attempt < 2; attempt++) {
            region_split(&whole, attempt, 0, parts);
            with(&function, 0.123 + I * (parts[0].region.b1 + side * 1e-9), 1);
        }
        expect_everywhere(with(with(&function, 0, 1), 0.5 + 0.5 * I, 1));
    }
}

TEST(zeros_beside_and_on_the_contour) {
    Region box = region_box(-1, 1, -1, 1), disc = region_disc(0, 1);
    for (int side = -1; side <= 1; side += 2) {
        expect_zeros(with(with(&(Function){0}, 1 + side * 1e-9 + 0.3 * I, 1), 0.2, 1), &box);
        expect_zeros(with(&(Function){0}, (1 + side * 1e-9) * cexp(I), 2), &disc);
    }
    expect_refusal(with(&(Function){0}, 1 + 0.3 * I, 1), "on the contour near 1+0.3");
    expect_refusal(with(&(Function){0}, 1 + I, 1), "on the contour");
    expect_refusal(with(&(Function){0}, -1, 2), "on the contour");
}

TEST(multiple_zeros) {
    expect_everywhere(with(with(with(&(Function){0}, 0.3 * I, 2), -0.4, 3), 0.5, 5));
    expect_everywhere(with(&(Function){0}, 0, 12));
    expect_everywhere(with(&(Function){0}, 0.1, 20));
}

TEST(clusters) {
    expect_everywhere(with(with(&(Function){0}, 0.3, 1), 0.3 + 1e-5, 1));
    expect_everywhere(with(with(with(&(Function){0}, 0.3, 2), 0.3 + 1e-5 * I, 1), -0.5, 1));
    for (int size = 3; size <= 9; size += 2) {
        Function star = {0};
        for (int i = 0; i < size; i++) with(&star, 0.2 - 0.1 * I + 1e-5 * cexp(2 * M_PI * I * i / size), 1);
        expect_everywhere(&star);
    }
}

TEST(a_fast_phase) {
    static const double RATES[] = {16 * M_PI, 30 * M_PI, 64 * M_PI, 777};
    for (size_t i = 0; i < LENGTH(RATES); i++)
        expect_everywhere(with(&(Function){.rate = I * RATES[i]}, 0.2 + 0.1 * I, 1));
}

TEST(values_beyond_a_double) {
    expect_everywhere(with(&(Function){.constant = 5000, .rate = 900}, 0.2 + 0.1 * I, 1));
    expect_everywhere(with(&(Function){.constant = -1e5}, -0.3 * I, 2));
}

static double complex nan_on_the_right(double complex z) {
    return creal(z) > 0.5 ? NAN : 0;
}

static double complex nan_around_the_zero(double complex z) {
    return cabs(z) < 0.3 ? NAN : 0;
}

static double complex inner_cut(double complex z) {
    return 0.5 * clog((z - 0.3) / (z + 0.3));
}

static double complex essential_singularity(double complex z) {
    return 0.01 / (z - 0.21);
}

TEST(what_is_not_analytic_is_reported) {
    expect_refusal(with(&(Function){.extra = nan_on_the_right}, 0, 1), "NaN");
    expect_refusal(with(&(Function){.extra = nan_around_the_zero}, 0, 1), "NaN");
    expect_refusal(with(&(Function){0}, 0.1 + 0.2 * I, 0.5), "branch cut");
    expect_refusal(&(Function){.extra = inner_cut}, "not analytic");
    expect_refusal(with(&(Function){.extra = inner_cut}, -0.3, 1), "not analytic");
    expect_refusal(&(Function){.extra = essential_singularity}, "not analytic");
    expect_refusal(with(&(Function){0}, 0.3, -1), "pole");
    expect_refusal(with(with(&(Function){0}, 0.3, -1), -0.2 * I, 1), "pole");
    expect_refusal(with(with(&(Function){0}, 0.3, -1), 0.3 + 1e-5, 1), "pole");
    expect_refusal(with(with(with(&(Function){0}, 0.3, -1), 0.31, 1), -0.5, 1), "pole");
    expect_refusal(with(with(with(&(Function){0}, 0.3, -2), 0.4, 1), 0.2, 1), "pole");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(dense_nodes_lie_on_the_boundary_however_they_are_split),
        cmocka_unit_test(no_zero),
        cmocka_unit_test(many_zeros),
        cmocka_unit_test(zeros_on_and_beside_cuts),
        cmocka_unit_test(zeros_beside_and_on_the_contour),
        cmocka_unit_test(multiple_zeros),
        cmocka_unit_test(clusters),
        cmocka_unit_test(a_fast_phase),
        cmocka_unit_test(values_beyond_a_double),
        cmocka_unit_test(what_is_not_analytic_is_reported),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
