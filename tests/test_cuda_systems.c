/* Users' systems, whose far field the device splits and carries from node to node. */
#include "cuda_support.h"
#include "examples.h"

#include "api/handles.h"
#include "evans/kato.h"

static const Example WELL = {2, 1, fill_schroedinger, 2, 14, 501, 0},
                     COMPLEX_WELLS = {6, 1, fill_schroedinger, 2 + 0.2 * I, 14, 501, 0},
                     KDV = {3, 1, fill_kdv, 5, 8, 1201, 1},
                     BOUSSINESQ = {4, 2, fill_boussinesq, 0.4, 26, 1201, 1};

static Case open_system(Example example, const char *options) {
    Case test = case_open("%s", options);
    evs_problem_destroy(test.problem);
    OK(test, example_create(test.context, example, &test.problem));
    return test;
}

static void lay_circle(double complex centre, double radius, size_t count, double complex *lambda) {
    for (size_t i = 0; i < count; i++)
        lambda[i] = centre + radius * cexp(2 * M_PI * I * (double)i / (double)count);
}

static void expect_close(size_t count, const double complex *values, const double complex *expected,
                         double bound) {
    for (size_t i = 0; i < count; i++) EXPECT_NEAR(principal(values[i] - expected[i]), 0, bound);
}

/* Runs the path on the host, and on the device in each order, with one plan. Returns whether the device found
 * the far field. The two divide a Kato step differently, so they agree only to the error of all the Kato
 * steps. */
static bool follow_on_both(Case *test, ModeChoice modes, NodePath path, const double complex *lambda) {
    enum { MOST_NODES = 2 * CHUNK };
    double complex expected[MOST_NODES], values[MOST_NODES];
    Engine *engine = &test->context->engine;
    Fault *fault = &test->context->fault;
    Discretisation *discretisation;
    OK(*test, engine_choose(engine, 0, fault));
    OK(*test,
       problem_discretisation(&test->problem->problem, accuracy_level(1e-8, 0), &discretisation, fault));
    OK(*test,
       discretisation_evaluator(discretisation, engine, FOR_VALUES, modes, 4, &path.span.evaluator, fault));
    Engine host = engine_on_host(engine);
    NodePath own = path;
    OK(*test, kato_paths(&host, &own, 1, (const Point *)lambda, (Point *)expected, fault));
    for (int order = ORDER_FORWARD; order <= ORDER_SHUFFLED; order++) {
        set_order(order);
        own = path;
        OK(*test, kato_paths(engine, &own, 1, (const Point *)lambda, (Point *)values, fault));
        OK(*test, own.outcome.status);
        /* Without an anchor, each panel has its own constant factor. */
        for (size_t i = path.span.count; i-- > 0 && !path.anchor;) {
            size_t first = path.is_local ? 0 : i - i % PANEL_NODES;
            values[i] += expected[first] - values[first];
        }
        expect_close(path.span.count, values, expected, 1e-8);
    }
    return own.done;
}

TEST(paths_agree_with_the_host) {
    enum { NODES = CHUNK + 3 * PANEL_NODES };
    const Example examples[] = {WELL, COMPLEX_WELLS, KDV, BOUSSINESQ};
    const Point anchor = {2, 0};
    double complex lambda[NODES];
    lay_circle(1.6, 0.5, NODES, lambda);
    for (size_t i = 0; i < LENGTH(examples); i++) {
        CASE test = open_system(examples[i], "backend=cuda");
        const NodePath paths[] = {{{.count = NODES}, .anchor = &anchor},
                                  {.span.count = 2UL * PANEL_NODES},
                                  {{.count = PANEL_NODES + 1}, .is_local = true, .centre = anchor}};
        ModeChoice modes = {.k = examples[i].n / 2};
        for (size_t j = 0; j < LENGTH(paths); j++)
            EXPECT(follow_on_both(&test, modes, paths[j], lambda), "example %zu, path %zu was on the host", i,
                   j);
    }
}

TEST(a_kato_step_that_the_device_gives_up_is_done_on_the_host) {
    enum { NODES = 12 };
    const Point anchor = {2, 0};
    double complex lambda[NODES];
    /* The last Kato step passes close by the branch point at -1. */
    for (int i = 0; i < NODES; i++) lambda[i] = 2 + 0.01 * I * i;
    lambda[NODES - 1] = -0.999;
    CASE test = open_system(WELL, "backend=cuda");
    assert_true(
        follow_on_both(&test, (ModeChoice){.k = 1}, (NodePath){{.count = NODES}, .anchor = &anchor}, lambda));
    /* Once in each order of the threads. */
    assert_int_equal(test.context->engine.kato_steps_given_up, 3);
}

/* A well with v = 0 at the left end, or at both. */
static Case open_walled_well(int right_rows, const char *options) {
    enum { POINTS = 301 };
    static double x[POINTS], table[2][POINTS][4];
    const double wall[4] = {1};
    for (int i = 0; i < POINTS; i++) {
        x[i] = (right_rows ? 2 : 14.0) * i / (POINTS - 1);
        table[0][i][1] = table[1][i][2] = 1;
        table[0][i][2] = 1 - 12 * sech2(x[i]);
    }
    Case test = case_open("%s", options);
    evs_problem_destroy(test.problem);
    OK(test, evs_system_create_bounded(test.context, 2, 1, POINTS, x, &table[0][0][0], 0, 1, wall, right_rows,
                                       wall, &test.problem));
    return test;
}

TEST(walls) {
    enum { NODES = 40 };
    double complex lambda[NODES], expected[NODES], values[NODES];
    lay_circle(3, 1, NODES, lambda);
    for (int right_rows = 0; right_rows < 2; right_rows++) {
        CASE cpu = open_walled_well(right_rows, "tol=1e-8 backend=cpu");
        CASE gpu = open_walled_well(right_rows, "tol=1e-8 backend=cuda");
        case_eval(&cpu, NODES, lambda, expected);
        case_eval(&gpu, NODES, lambda, values);
        expect_close(NODES, values, expected, 1e-8);
        case_box(&gpu, 2, 4, -1, 1);
        assert_int_equal(case_roots(&gpu), 1);
        /* The odd state of the whole line. */
        if (!right_rows) EXPECT_NEAR(zero_at(gpu.result, 0), 3, 1e-8);
    }
}

/* Left of the axis, Burgers' slow modes are continued through the essential spectrum. */
TEST(continued_modes_stay_on_the_host) {
    enum { NODES = 24 };
    const Example burgers = {2, 1, fill_burgers, 0, 30, 1201, 1};
    double complex lambda[NODES], expected[NODES], values[NODES];
    lay_circle(0.1, 0.15, NODES, lambda);
    CASE cpu = open_system(burgers, "backend=cpu");
    CASE gpu = open_system(burgers, "backend=cuda");
    case_eval(&cpu, NODES, lambda, expected);
    case_eval(&gpu, NODES, lambda, values);
    expect_agreement(NODES, values, expected);
}

TEST(a_search_agrees_with_the_host) {
    CASE cpu = open_system(COMPLEX_WELLS, "backend=cpu");
    CASE gpu = open_system(COMPLEX_WELLS, "backend=cuda");
    case_box(&cpu, 2, 7, -1, 1);
    case_box(&gpu, 2, 7, -1, 1);
    assert_int_equal(case_roots(&cpu), 3);
    case_roots(&gpu);
    expect_same_zeros(&gpu, &cpu, 1e-10);
    assert_int_equal(gpu.context->engine.kato_steps_given_up, 0);
}

/* A chunk's changes are twice the size of its values, so they alone are spoilt. */
TEST(wrong_changes_are_never_delivered) {
    enum { NODES = 2 * CHUNK };
    double complex lambda[NODES], expected[NODES], values[NODES];
    lay_circle(1.6, 0.5, NODES, lambda);
    CASE cpu = open_system(WELL, "backend=cpu");
    case_eval(&cpu, NODES, lambda, expected);
    for (int trial = 0; trial < 4; trial++) {
        emulator->corrupt_stream = 1 + trial % 2;
        emulator->corrupt_size = (CHUNK + 1) * sizeof(Point);
        emulator->skew = trial < 2 ? 0 : 1e-2;
        CASE strict = open_system(WELL, "backend=cuda");
        CASE automatic = open_system(WELL, "expected_nodes=1e9");
        case_expect(&strict, evs_eval(strict.problem, NODES, (double *)lambda, (double *)values),
                    EVS_DEVICE_FAILURE, "wrong results");
        case_eval(&automatic, NODES, lambda, values);
        expect_close(NODES, values, expected, 1e-12);
    }
}

enum { FEW_NODES = 3 };

/* Returns how many calls were made. */
static long scan_with_failure(bool automatic, long fail_at, const double complex *lambda,
                              const double complex *expected) {
    double complex values[FEW_NODES];
    *emulator = pristine;
    emulator->fail_at = fail_at;
    CASE test = open_system(WELL, automatic ? "tol=1e-3 expected_nodes=1e9" : "tol=1e-3 backend=cuda");
    evs_status status = evs_eval(test.problem, FEW_NODES, (const double *)lambda, (double *)values);
    if (fail_at && !automatic) {
        case_expect(&test, status, EVS_DEVICE_FAILURE, "the CUDA back end failed: cu");
        return emulator->calls;
    }
    OK(test, status);
    expect_close(FEW_NODES, values, expected, 1e-4);
    assert_int_equal(test.context->engine.gpu_failed, fail_at > 0);
    return emulator->calls;
}

TEST(a_failure_at_every_call) {
    double complex lambda[FEW_NODES] = {2, 2 + 0.1 * I, 2 + 0.2 * I}, expected[FEW_NODES];
    CASE cpu = open_system(WELL, "tol=1e-3 backend=cpu");
    case_eval(&cpu, FEW_NODES, lambda, expected);
    long calls = scan_with_failure(false, 0, lambda, expected);
    assert_true(calls > 50);
    for (long call = 1; call <= calls; call++)
        for (int automatic = 0; automatic < 2; automatic++) {
            scan_with_failure(automatic, call, lambda, expected);
            EXPECT(!emulator->live, "a failure at call %ld leaks", call);
        }
}

int main(int count, char **arguments) {
    const struct CMUnitTest anywhere[] = {
        CHECKED(paths_agree_with_the_host), CHECKED(a_kato_step_that_the_device_gives_up_is_done_on_the_host),
        CHECKED(walls), CHECKED(continued_modes_stay_on_the_host), CHECKED(a_search_agrees_with_the_host)};
    const struct CMUnitTest emulated[] = {CHECKED(wrong_changes_are_never_delivered),
                                          CHECKED(a_failure_at_every_call)};
    int status = cuda_set_up(count, arguments);
    if (status) return status;
    return cmocka_run_group_tests(anywhere, NULL, NULL) +
           (emulator ? cmocka_run_group_tests(emulated, NULL, NULL) : 0);
}
