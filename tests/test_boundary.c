#include "support.h"

static bool row_is(const evs_result *result, size_t row, const char *side) {
    char path[48];
    snprintf(path, sizeof path, "rows/%zu/side", row);
    return !strcmp(evs_result_text(result, path), side);
}

TEST(the_31_neutral_points) {
    Csv csv;
    csv_load(&csv, "neutral_boundary.csv");
    assert_int_equal(csv.rows, 31);
    double at[31] = {0};
    size_t count = 0;
    for (size_t row = 0; row < csv.rows; row++) {
        at[count] = csv_number(&csv, row, "nu");
        size_t earlier = 0;
        while (earlier < count && at[earlier] != at[count]) earlier++;
        count += earlier == count;
    }
    CASE test = case_open("threads=2");
    OK(test, evs_boundary(test.context, test.params, NULL, "viscosity", (double[]){0.005, 0.4}, "Ea",
                          (double[]){2, 10}, count, at, NAN, &test.result));
    const evs_result *result = test.result;
    assert_int_equal(evs_result_length(result, "warnings"), 0);
    for (size_t row = 0; row < csv.rows; row++) {
        int matches = 0;
        for (size_t i = 0; i < evs_result_length(result, "rows"); i++) {
            if (number_at(result, "rows/%zu/viscosity", i) != csv_number(&csv, row, "nu") ||
                !row_is(result, i, csv_text(&csv, row, "side")))
                continue;
            matches++;
            EXPECT_NEAR(number_at(result, "rows/%zu/Ea", i), csv_number(&csv, row, "Ea"), 1e-4);
            EXPECT_NEAR(number_at(result, "rows/%zu/omega", i), csv_number(&csv, row, "omega"), 2e-5);
            if (row_is(result, i, "lower"))
                EXPECT_NEAR(number_at(result, "rows/%zu/delay", i), csv_number(&csv, row, "Ea") / 2.43460 - 1,
                            1e-4);
        }
        assert_int_equal(matches, 1);
    }
    /* The paper's line is 2.45 + 2.95 nu. */
    EXPECT_NEAR(number_at(result, "fits/lower/constant"), 2.45, 0.05);
    EXPECT_NEAR(number_at(result, "fits/lower/linear"), 2.95, 0.15);
    assert_true(number_at(result, "fits/upper/log") < 0 && number_at(result, "fits/upper/rms") < 0.02);
    assert_int_equal(evs_result_length(result, "noses"), 1);
    for (int side = -1; side <= 1; side += 2) {
        CASE beside =
            case_open("viscosity=%.12g Ea=%.12g", number_at(result, "noses/0/viscosity") + side * 3e-6,
                      number_at(result, "noses/0/Ea"));
        assert_int_equal(case_roots(&beside), side < 0 ? 2 : 0);
    }
}

/* The unstable window on the left edge is narrower than the spacing of the first search. */
TEST(the_tip_of_the_nose_is_found_and_followed) {
    CASE test = case_open("threads=2");
    OK(test, evs_boundary(test.context, test.params, NULL, "viscosity", (double[]){0.342, 0.4}, "Ea",
                          (double[]){2.3, 7.5}, 0, NULL, NAN, &test.result));
    size_t last = evs_result_length(test.result, "rows") - 1;
    double ends[2] = {number_at(test.result, "rows/0/Ea"), number_at(test.result, "rows/%zu/Ea", last)};
    EXPECT_NEAR(fmin(ends[0], ends[1]), 3.93225, 1e-4);
    EXPECT_NEAR(fmax(ends[0], ends[1]), 4.13907, 1e-4);
    assert_int_equal(evs_result_length(test.result, "noses"), 1);
    for (size_t row = 0; row <= last; row++)
        EXPECT_NEAR(number_at(test.result, "rows/%zu/unstable_count", row), 2, 0);
    CASE alone = case_open("threads=1");
    OK(alone, evs_boundary(alone.context, alone.params, NULL, "viscosity", (double[]){0.342, 0.4}, "Ea",
                           (double[]){2.3, 7.5}, 0, NULL, NAN, &alone.result));
    assert_string_equal(strstr(evs_result_json(alone.result), "\"rows\""),
                        strstr(evs_result_json(test.result), "\"rows\""));
}

TEST(any_two_parameters_and_either_model) {
    CASE test = case_open("model=znd overdrive=2 q0=50 E0=50 threads=2");
    OK(test, evs_region_half_annulus(test.context, 1e-4, 1, &test.region));
    OK(test, evs_boundary(test.context, test.params, test.region, "E0", (double[]){45, 55}, "overdrive",
                          (double[]){1.4, 2.2}, 1, (double[]){50}, NAN, &test.result));
    assert_int_equal(evs_result_length(test.result, "rows"), 1);
    EXPECT_NEAR(number_at(test.result, "rows/0/overdrive"), 1.73063, 2e-5);
    assert_true(row_is(test.result, 0, "upper"));
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_31_neutral_points),
                                       cmocka_unit_test(the_tip_of_the_nose_is_found_and_followed),
                                       cmocka_unit_test(any_two_parameters_and_either_model)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
