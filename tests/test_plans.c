/* The short cuts that plans take, each against the way without it. */
#include "support.h"

#include "api/handles.h"
#include "study/spectrum.h"

static Spectrum search_of(const Case *test, Region region) {
    assert_int_equal(engine_choose(&test->context->engine, 0, &test->context->fault), EVS_OK);
    return (Spectrum){.problem = &test->problem->problem, .region = region, .tol = 1e-6};
}

/* A second, merged plan for the nodes near the origin once made D jump along the contours of such waves. */
TEST(a_wide_search_sees_one_function) {
    CASE test = case_open("model=znd units=classical overdrive=1.2 q0=50 E0=10 wavenumber=0.8");
    OK(test, evs_region_half_annulus(test.context, 1e-4, 30, &test.region));
    assert_int_equal(case_roots(&test), 2);
}

/* Returns whether the rough plans served. */
static bool expect_rough_search_right(const char *wave, Region region, int count) {
    CASE test = case_open("%s backend=cpu", wave);
    SCOPED_BY(spectrum_free) Spectrum sharp = search_of(&test, region);
    SCOPED_BY(spectrum_free) Spectrum rough = sharp;
    rough.rough_rim = true;
    OK(test, spectrum_find(&sharp, &test.context->fault));
    OK(test, spectrum_find(&rough, &test.context->fault));
    assert_int_equal(sharp.count, count);
    assert_int_equal(rough.zeros.count, sharp.zeros.count);
    for (size_t i = 0; i < sharp.zeros.count; i++)
        EXPECT_NEAR(rough.zeros.at[i].z, sharp.zeros.at[i].z, rough.rough_rim ? rough.zeros.at[i].error : 0);
    return rough.rough_rim;
}

TEST(a_rough_rim_serves_only_where_nothing_is_near_it) {
    assert_true(expect_rough_search_right("Ea=6 viscosity=0.05", region_default(), 6));
    assert_true(expect_rough_search_right("Ea=2", region_default(), 0));
    assert_false(expect_rough_search_right("Ea=6 model=znd", region_default(), 54));
}

/* The kernels move such nodes, and each band has a plan of its own. */
TEST(d_is_linear_right_up_to_the_origin) {
    enum { NEAR = 5, COUNT = 4000 };
    static double complex lambda[COUNT] = {1e-12, 1e-9 * I, 1e-200, 1e-7, 0}, log_d[COUNT];
    for (int i = NEAR; i < COUNT; i++) lambda[i] = i % 2 ? 5 : 0.1 * I;
    CASE test = case_open("Ea=5");
    case_eval(&test, COUNT, lambda, log_d);
    for (int i = 1; i < NEAR - 1; i++)
        EXPECT_NEAR(principal(log_d[i] - log_d[0] - clog(lambda[i] / lambda[0])), 0, 1e-4);
    assert_true(creal(log_d[NEAR - 1]) == -INFINITY);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_wide_search_sees_one_function),
                                       cmocka_unit_test(a_rough_rim_serves_only_where_nothing_is_near_it),
                                       cmocka_unit_test(d_is_linear_right_up_to_the_origin)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
