/* Which zero of one step of a track is which zero of the next. */
#include "support.h"

#include "continuation/matching.h"

/* Returns the strain, for trails that are predicted to stay where they are. */
static double match(Trail *trails, const double complex *last, size_t trail_count,
                    const double complex *zeros, size_t zero_count) {
    Family family = {.region = region_box(0, 200, -1, 1)};
    Region searched_region = region_box(-0.2, 200.2, -1.2, 1.2);
    Fault fault = {0};
    double strain = NAN;
    for (size_t i = 0; i < trail_count; i++) trails[i] = (Trail){last[i], last[i], UNMATCHED, UNMATCHED};
    assert_int_equal(
        match_zeros(trails, trail_count, zeros, zero_count, &family, &searched_region, 1, &strain, &fault),
        EVS_OK);
    return strain;
}

TEST(a_short_step_is_matched_in_any_order) {
    const double complex last[] = {0.1 + 0.5 * I, 0.1 - 0.5 * I, 0.7},
                         next[] = {0.701, 0.101 - 0.5 * I, 0.101 + 0.5 * I};
    Trail trails[3];
    assert_true(match(trails, last, 3, next, 3) <= 1);
    for (int i = 0; i < 3; i++) assert_int_equal(trails[i].match, 2 - i);
}

TEST(a_step_as_long_as_the_gap_is_in_doubt) {
    const double complex row[] = {0.4 + 0.5 * I, 0.5 + 0.5 * I, 0.6 + 0.5 * I};
    Trail trails[2];
    assert_true(match(trails, row, 2, row + 1, 2) > 1);
}

TEST(real_zeros_keep_their_order) {
    const double complex row[] = {0.4, 0.5, 0.6};
    Trail trails[2];
    assert_true(match(trails, row, 2, row + 1, 2) <= 1);
    assert_int_equal(trails[0].match, 0);
    assert_int_equal(trails[1].match, 1);
}

TEST(a_zero_may_not_appear_or_vanish_inside_the_region) {
    const double complex zeros[] = {0.2, 0.7};
    Trail trails[2];
    assert_true(match(trails, zeros, 1, zeros, 2) > 1);
    assert_true(match(trails, zeros, 2, zeros, 1) > 1);
}

TEST(a_zero_may_appear_outside_the_region) {
    const double complex zeros[] = {0.7, -0.1};
    Trail trail;
    assert_true(match(&trail, zeros, 1, zeros, 2) <= 1);
    assert_int_equal(trail.match, 0);
}

TEST(a_zero_far_right_of_the_axis_may_take_longer_steps) {
    const double complex fast[] = {100, 102}, slow[] = {0.3, 0.6};
    Trail trail;
    assert_true(match(&trail, fast, 1, fast + 1, 1) <= 1);
    assert_int_equal(trail.match, 0);
    assert_true(match(&trail, slow, 1, slow + 1, 1) > 1);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_short_step_is_matched_in_any_order),
                                       cmocka_unit_test(a_step_as_long_as_the_gap_is_in_doubt),
                                       cmocka_unit_test(real_zeros_keep_their_order),
                                       cmocka_unit_test(a_zero_may_not_appear_or_vanish_inside_the_region),
                                       cmocka_unit_test(a_zero_may_appear_outside_the_region),
                                       cmocka_unit_test(a_zero_far_right_of_the_axis_may_take_longer_steps)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
