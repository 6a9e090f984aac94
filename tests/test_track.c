/* Tracks and maps. */
#include "support.h"

static void track(Case *test, const char *key, double from, double to, size_t steps) {
    OK(*test, evs_track(test->context, test->params, test->region, key, from, to, steps, &test->result));
    assert_int_equal(evs_result_length(test->result, "warnings"), 0);
}

/* The events of one kind, in order. */
static size_t events_of(const Case *test, const char *kind, size_t indices[16]) {
    size_t count = 0;
    for (size_t i = 0; i < evs_result_length(test->result, "events") && count < 16; i++) {
        char path[48];
        snprintf(path, sizeof path, "events/%zu/kind", i);
        if (!strcmp(evs_result_text(test->result, path), kind)) indices[count++] = i;
    }
    return count;
}

static double field(const Case *test, size_t event, const char *name) {
    return number_at(test->result, "events/%zu/%s", event, name);
}

static void expect_crossings(const Case *test, double viscosity, bool backward) {
    Csv csv;
    csv_load(&csv, "crossings.csv");
    size_t found[16] = {0}, count = events_of(test, "crossing", found), seen = 0;
    for (size_t row = 0; row < csv.rows; row++) {
        if (csv_number(&csv, row, "nu") != viscosity) continue;
        EXPECT(seen < count, "[%s] lacks a crossing", test->text);
        size_t event = found[backward ? count - ++seen : seen++];
        EXPECT_NEAR(field(test, event, "value"), csv_number(&csv, row, "Ea"), 1e-4);
        EXPECT_NEAR(field(test, event, "im"), csv_number(&csv, row, "omega"), 2e-5);
        EXPECT_NEAR(field(test, event, backward ? "zeros_after" : "zeros_before"),
                    csv_number(&csv, row, "zeros_before"), 0);
        EXPECT_NEAR(field(test, event, backward ? "zeros_before" : "zeros_after"),
                    csv_number(&csv, row, "zeros_after"), 0);
    }
    assert_int_equal(seen, count);
}

TEST(two_pairs_turn_back_whichever_way_they_are_followed) {
    CASE up = case_open("viscosity=0.1");
    CASE down = case_open("viscosity=0.1");
    track(&up, "Ea", 2.4, 8, 0);
    track(&down, "Ea", 8, 2.4, 7);
    expect_crossings(&up, 0.1, false);
    expect_crossings(&down, 0.1, true);
    size_t turns[16] = {0}, count = evs_result_length(up.result, "events");
    assert_int_equal(events_of(&up, "turning", turns), 2);
    EXPECT_NEAR(field(&up, turns[0], "value"), 5.34, 0.01);
    EXPECT_NEAR(field(&up, turns[1], "value"), 5.55, 0.01);
    assert_int_equal(evs_result_length(down.result, "events"), count);
    for (size_t i = 0; i < count; i++)
        EXPECT_NEAR(field(&up, i, "value"), field(&down, count - 1 - i, "value"),
                    field(&up, i, "error") + field(&down, count - 1 - i, "error"));
    assert_int_equal(evs_result_length(down.result, "counts"), 8);
    assert_int_equal(evs_result_length(down.result, "branches/0/points"), 5);
    for (int i = 0; i < 5; i++)
        EXPECT_NEAR(number_at(down.result, "branches/0/points/%d/value", i), 6.4 - 0.8 * i, 1e-12);
}

TEST(a_pair_meets_on_the_real_axis_and_parts_again) {
    CASE test = case_open("viscosity=0.05");
    track(&test, "Ea", 2.4, 8, 0);
    expect_crossings(&test, 0.05, false);
    size_t meetings[16] = {0};
    assert_int_equal(events_of(&test, "collision", meetings), 2);
    EXPECT_NEAR(field(&test, meetings[0], "value"), 5.25, 0.05);
    EXPECT_NEAR(field(&test, meetings[1], "value"), 7.45, 0.05);
    for (int side = -1; side <= 1; side += 2) {
        CASE beside = case_open("viscosity=0.05 Ea=%.12g", field(&test, meetings[0], "value") + side * 1e-5);
        case_box(&beside, 0.04, 0.08, -0.02, 0.02);
        assert_int_equal(case_roots(&beside), 2);
        assert_true((cimag(zero_at(beside.result, 0)) == 0) == (side > 0));
    }
    /* One branch runs from the first crossing to the last, through both collisions. */
    size_t last = evs_result_length(test.result, "branches/0/points") - 1;
    assert_int_equal(evs_result_length(test.result, "branches"), 6);
    EXPECT_NEAR(number_at(test.result, "branches/0/points/%zu/value", last), 7.79897, 1e-4);
    assert_true(number_at(test.result, "branches/0/points/0/im") > 0 &&
                number_at(test.result, "branches/0/points/%zu/im", last) > 0);
}

TEST(a_loose_tolerance_loses_no_zero) {
    CASE test = case_open("viscosity=0.05 tol=1e-2");
    track(&test, "Ea", 2, 8, 0);
    expect_crossings(&test, 0.05, false);
}

/* The window is 0.03 wide, far less than a step. */
TEST(a_brief_visit_is_seen) {
    CASE test = case_open("viscosity=0.34305");
    track(&test, "Ea", 2, 8, 0);
    size_t found[16];
    assert_int_equal(events_of(&test, "crossing", found), 2);
    assert_int_equal(events_of(&test, "turning", found), 1);
}

TEST(any_parameter_can_move) {
    CASE test = case_open("Ea=3.44517");
    track(&test, "viscosity", 0.4, 0.2, 0);
    assert_int_equal(evs_result_length(test.result, "events"), 1);
    EXPECT_NEAR(field(&test, 0, "value"), 0.3, 1e-5);
}

TEST(published_inviscid_onsets) {
    CASE plain = case_open("model=znd");
    track(&plain, "Ea", 2.2, 2.6, 0);
    EXPECT_NEAR(field(&plain, 0, "value"), 2.43460, 2e-5);
    EXPECT_NEAR(field(&plain, 0, "im"), 0.07444, 1e-5);
    CASE classical = case_open("model=znd overdrive=2 q0=50 E0=50");
    track(&classical, "overdrive", 2, 1.65, 0);
    EXPECT_NEAR(field(&classical, 0, "value"), 1.73063, 2e-5);
    EXPECT_NEAR(field(&classical, 0, "zeros_before"), 0, 0);
}

static void stop_halfway(void *context, double fraction) {
    if (fraction > 0.5) evs_context_interrupt(context, 1);
}

TEST(an_interrupted_track_keeps_what_it_has) {
    CASE test = case_open("viscosity=0.1");
    evs_context_set_progress(test.context, stop_halfway, test.context);
    assert_int_equal(evs_track(test.context, test.params, NULL, "Ea", 2.4, 3.6, 0, &test.result),
                     EVS_CANCELLED);
    EXPECT_NEAR(evs_result_number(test.result, "complete"), 0, 0);
    EXPECT_NEAR(field(&test, 0, "value"), 2.71642, 1e-4);
}

TEST(an_invalid_range_is_refused) {
    CASE test = case_open("Ea=5");
    case_expect(&test, evs_track(test.context, test.params, NULL, "q", 0.5, 2, 0, &test.result),
                EVS_BAD_INPUT, "at q = 2");
    case_expect(&test, evs_track(test.context, test.params, NULL, "viscosity", 0.1, 0, 0, &test.result),
                EVS_BAD_INPUT, "above 0");
    case_expect(&test, evs_track(test.context, test.params, NULL, "overdrive", 2, 3, 0, &test.result),
                EVS_BAD_INPUT, "conflict");
}

TEST(a_track_does_not_depend_on_the_threads) {
    CASE one = case_open("threads=1");
    CASE three = case_open("threads=3");
    track(&one, "Ea", 2.6, 5.6, 0);
    track(&three, "Ea", 2.6, 5.6, 0);
    assert_int_equal(evs_result_length(one.result, "events"), 4);
    assert_string_equal(strstr(evs_result_json(one.result), "\"events\""),
                        strstr(evs_result_json(three.result), "\"events\""));
}

static void map_free(evs_map **map) {
    evs_map_destroy(*map);
}

TEST(map_rows_do_not_depend_on_their_batch) {
    CASE test = case_open("threads=2");
    CASE single = case_open("Ea=5");
    SCOPED_BY(map_free) evs_map *map = NULL;
    OK(test, evs_map_create(test.context, test.params, NULL, 2, (const char *[]){"viscosity", "Ea"},
                            (double[]){0.1, 0.4, 2, 7}, (size_t[]){2, 6}, &map));
    OK(test, evs_map_rows(map, 0, 12, &test.result));
    static const int COUNTS[12] = {0, 2, 4, 4, 4, 0};
    for (int i = 0; i < 12; i++) EXPECT_NEAR(number_at(test.result, "rows/%d/count", i), COUNTS[i], 0);
    EXPECT_NEAR(number_at(test.result, "rows/3/growth"), 0.04449452, 1e-6);
    OK(test, evs_map_rows(map, 3, 7, &single.result));
    assert_int_equal(evs_result_length(single.result, "rows"), 7);
    for (int i = 0; i < 7; i++) {
        double growth = number_at(single.result, "rows/%d/growth", i);
        EXPECT_NEAR(number_at(single.result, "rows/%d/count", i), COUNTS[3 + i], 0);
        EXPECT_NEAR(number_at(single.result, "rows/%d/Ea", i), number_at(test.result, "rows/%d/Ea", 3 + i),
                    0);
        if (COUNTS[3 + i])
            EXPECT_NEAR(growth, number_at(test.result, "rows/%d/growth", 3 + i), 0);
        else
            assert_true(isnan(growth));
    }
}

TEST(a_failed_point_does_not_stop_a_map) {
    CASE test = case_open("gamma=1.15 q=0.95 nu=0.47 kappa=1.1 d=0.36");
    SCOPED_BY(map_free) evs_map *map = NULL;
    OK(test, evs_map_create(test.context, test.params, NULL, 1, (const char *[]){"Ea"}, (double[]){8, 2},
                            (size_t[]){2}, &map));
    OK(test, evs_map_rows(map, 0, 2, &test.result));
    assert_string_equal(evs_result_text(test.result, "rows/0/status"), "no_wave");
    assert_true(isnan(number_at(test.result, "rows/0/count")));
    assert_string_equal(evs_result_text(test.result, "rows/1/status"), "ok");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(two_pairs_turn_back_whichever_way_they_are_followed),
        cmocka_unit_test(a_pair_meets_on_the_real_axis_and_parts_again),
        cmocka_unit_test(a_loose_tolerance_loses_no_zero),
        cmocka_unit_test(a_brief_visit_is_seen),
        cmocka_unit_test(any_parameter_can_move),
        cmocka_unit_test(published_inviscid_onsets),
        cmocka_unit_test(an_interrupted_track_keeps_what_it_has),
        cmocka_unit_test(an_invalid_range_is_refused),
        cmocka_unit_test(a_track_does_not_depend_on_the_threads),
        cmocka_unit_test(map_rows_do_not_depend_on_their_batch),
        cmocka_unit_test(a_failed_point_does_not_stop_a_map),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
