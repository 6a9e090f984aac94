/* The seams: a model that the library has never heard of, a family through a callback, and an orbit. */
#include "support.h"

#include "api/handles.h"

/* v'' + depth (depth + 1) sech^2(x) v = (lambda + 1) v between walls so far out that they do not matter. Its
 * largest eigenvalue is depth^2 - 1. */
typedef struct {
    Model model;
    double depth;
} Well;

static const Entry WELL_ENTRIES[] = {
    {.row = 0, .column = 1}, {.row = 1, .column = 0}, {.power = 1, .row = 1, .column = 0}};

static void well_entries(const void *data, double x, double *values) {
    double depth = ((const Well *)data)->depth;
    values[0] = values[2] = 1;
    values[1] = 1 - depth * (depth + 1) / pow(cosh(x), 2);
}

static evs_status tabulate_well(Model *model, AccuracyLevel precision, Table *table, Fault *fault) {
    enum { WALL = 16 };
    TRY(table_create(table, 2, WELL_ENTRIES, LENGTH(WELL_ENTRIES), -WALL, fault));
    for (int x = 1 - WALL; x <= WALL; x++)
        TRY(table_fit(table, x, well_entries, model, table_accuracy(precision.accuracy), fault));
    for (int side = 0; side < SIDES; side++) TRY(table_add_wall(table, side, 1, fault));
    /* v = 0: on the left as a condition, and on the right as the solution that meets it. */
    table->ends[LEFT].wall[0] = table->ends[RIGHT].wall[1] = 1;
    return EVS_OK;
}

static void describe_well(const Model *model, Record *record) {
    record_put(record, record->root, "parameters",
               json_pack("{s:s, s:f}", "model", "well", "depth", ((const Well *)model)->depth));
}

static int make_well(void *user, evs_context *context, const double *values, evs_problem **problem) {
    static const ModelOps OPS = {.tabulate = tabulate_well, .describe = describe_well};
    if (user && values[0] > *(const double *)user) return -7;
    Well *well;
    NEW(well, 1, &context->fault);
    *well = (Well){{&OPS, .k = 1, .has_numeric_far_field = true, .time_scale = 1, .left_limit = -0.5,
                    .top_level = TOP_LEVEL},
                   values[0]};
    return problem_deliver(context, &well->model, problem);
}

TEST(a_new_model_gets_every_call_on_every_back_end) {
    for (int reference = 0; reference < 2; reference++) {
        CASE test = case_open("backend=%s", reference ? "reference" : "cpu");
        evs_problem_destroy(test.problem);
        OK(test, make_well(NULL, test.context, (double[]){2}, &test.problem));
        case_box(&test, 1, 5, -1, 1);
        assert_int_equal(case_roots(&test), 1);
        EXPECT_NEAR(zero_at(test.result, 0), 3, 1e-6);
        assert_string_equal(evs_result_text(test.result, "parameters/model"), "well");
        evs_result_destroy(test.result);
        OK(test, evs_mode(test.problem, NULL, 2.5, 0, &test.result));
        assert_true(evs_result_length(test.result, "rows") > 20);
        for (size_t i = 0; i < evs_result_length(test.result, "rows"); i++)
            EXPECT_NEAR(number_at(test.result, "rows/%zu/w0_re", i),
                        pow(cosh(number_at(test.result, "rows/%zu/x", i)), -2), 1e-5);
    }
}

TEST(a_family_of_it_is_tracked) {
    CASE test = case_open("backend=cpu");
    double limit = 3;
    OK(test, evs_params_set_family(test.context, test.params, 1, (const char *[]){"depth"}, (double[]){1},
                                   make_well, &limit));
    case_box(&test, -0.3, 6, -1, 1);
    OK(test, evs_track(test.context, test.params, test.region, "depth", 0.9, 2.3, 0, &test.result));
    assert_int_equal(evs_result_length(test.result, "events"), 2);
    for (size_t i = 0; i < 2; i++)
        EXPECT_NEAR(number_at(test.result, "events/%zu/value", i), 1.0 + (double)i, 1e-6);
    evs_result_destroy(test.result);
    case_expect(&test, evs_track(test.context, test.params, test.region, "depth", 1, 4, 0, &test.result),
                EVS_CALLBACK_FAILURE, "-7");
}

/* Nagumo's front, with the speed as the one unknown. */
static int nagumo(void *user, size_t count, const double *states, const double *unknowns, double *slopes) {
    for (size_t i = 0; i < 2 * count; i += 2) {
        double u = states[i];
        slopes[i] = states[i + 1];
        slopes[i + 1] = -unknowns[0] * states[i + 1] - u * (1 - u) * (u - *(const double *)user);
    }
    return 0;
}

TEST(an_orbit_from_a_crude_guess) {
    const double ends[] = {1, 0, 0, 0}, x[] = {-4, 0, 4}, guess[] = {1, 0, 0.5, -0.2, 0, 0}, speed = 0;
    double a = 0.3;
    CASE test = case_open("backend=cpu");
    OK(test, evs_orbit_ends(test.context, nagumo, &a, 2, ends, 1, &speed, &test.result));
    EXPECT_NEAR(number_at(test.result, "unknowns_needed"), 1, 0);
    EXPECT_NEAR(number_at(test.result, "rates/1"), sqrt(a), 1e-8);
    evs_result_destroy(test.result);
    OK(test, evs_orbit_solve(test.context, nagumo, &a, 2, ends, 1, &speed, LENGTH(x), x, guess, 1e-11,
                             &test.result));
    EXPECT_NEAR(number_at(test.result, "unknowns/0"), (1 - 2 * a) / sqrt(2), 1e-11);
    for (size_t i = 0; i < evs_result_length(test.result, "x"); i++) {
        double u = number_at(test.result, "states/%zu", 2 * i);
        EXPECT_NEAR(number_at(test.result, "states/%zu", 2 * i + 1), -u * (1 - u) / sqrt(2), 1e-11);
    }
    evs_result_destroy(test.result);
    case_expect(
        &test,
        evs_orbit_solve(test.context, nagumo, &a, 2, ends, 1, &speed, 1, x, guess, 1e-11, &test.result),
        EVS_BAD_INPUT, "two or more");
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_new_model_gets_every_call_on_every_back_end),
                                       cmocka_unit_test(a_family_of_it_is_tracked),
                                       cmocka_unit_test(an_orbit_from_a_crude_guess)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
