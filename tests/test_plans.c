/* That D is one smooth function, however many plans serve it. */
#include "support.h"

/* A second, merged plan for the nodes near the origin once made D jump along the contours of such waves. */
TEST(a_wide_search_sees_one_function) {
    CASE test = case_open("model=znd units=classical overdrive=1.2 q0=50 E0=10 wavenumber=0.8");
    OK(test, evs_region_half_annulus(test.context, 1e-4, 30, &test.region));
    assert_int_equal(case_roots(&test), 2);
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
                                       cmocka_unit_test(d_is_linear_right_up_to_the_origin)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
