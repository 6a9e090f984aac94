/* The CUDA back end's nodes, moments and failures. */
#include "cuda_support.h"

#include "api/handles.h"
#include "model/gas/detonation.h"

enum { BLOCK_NODES = 128 };

/* Next to a zero, rounding alone is more than 1e-10 of D, whatever the back end. */
static const double CLEAR_OF_ORIGIN = 0.01;

TEST(reference_zeros) {
    set_order(ORDER_SHUFFLED);
    expect_reference_zeros("rns_roots.csv", "backend=cuda");
    expect_reference_zeros("znd_roots.csv", "model=znd backend=cuda");
}

TEST(transverse_and_sonic_waves) {
    static const char *const WAVES[] = {"Ea=2 wavenumber=0.4", "model=znd wavenumber=0.5",
                                        "model=znd q0=50 E0=26 overdrive=1",
                                        "model=znd q0=50 E0=26 overdrive=1 wavenumber=0.3"};
    for (size_t i = 0; i < LENGTH(WAVES); i++) {
        CASE cpu = case_open("%s backend=cpu", WAVES[i]);
        CASE gpu = case_open("%s backend=cuda", WAVES[i]);
        case_box(&cpu, 0.002, 0.2, 0.02, 0.3);
        case_box(&gpu, 0.002, 0.2, 0.02, 0.3);
        set_order(ORDER_FORWARD + (int)i % 3);
        assert_true(case_roots(&cpu) > 0);
        case_roots(&gpu);
        expect_same_zeros(&gpu, &cpu, 1e-10);
    }
}

TEST(awkward_node_counts) {
    static const size_t COUNTS[] = {0, 1, 31, 33, BLOCK_NODES + 1, CHUNK + 1, 2 * CHUNK + 1};
    static double complex lambda[2 * CHUNK + 1], expected[LENGTH(lambda)], values[LENGTH(lambda)];
    CASE cpu = case_open("Ea=6 viscosity=0.025 backend=cpu");
    CASE gpu = case_open("Ea=6 viscosity=0.025 backend=cuda");
    OK(cpu, evs_region_half_annulus(cpu.context, CLEAR_OF_ORIGIN, 10, &cpu.region));
    for (size_t i = 0; i < LENGTH(COUNTS); i++) {
        evs_region_nodes(cpu.region, COUNTS[i], 0, COUNTS[i], (double *)lambda);
        case_eval(&cpu, COUNTS[i], lambda, expected);
        for (int order = ORDER_FORWARD; order <= ORDER_SHUFFLED; order++) {
            set_order(order);
            case_eval(&gpu, COUNTS[i], lambda, values);
            expect_agreement(COUNTS[i], values, expected);
        }
    }
    if (!emulator) return;
    /* The tables and buffers are there now, so the device works again without a new one. */
    long allocations = emulator->allocations, launches = emulator->launches;
    case_eval(&gpu, LENGTH(lambda), lambda, values);
    assert_true(allocations > 0 && emulator->launches > launches);
    assert_int_equal(emulator->allocations, allocations);
}

TEST(one_launch_takes_unlike_waves) {
    enum { WAVES = 4, NODES = 120 };
    static const char *const TEXTS[WAVES] = {"Ea=5", "model=znd", "Ea=9.25 viscosity=0.01", "Ea=3"};
    static const size_t COUNTS[WAVES] = {33, 70, 0, 17};
    CASE owner = case_open("backend=cuda");
    Engine *engine = &owner.context->engine;
    Fault *fault = &owner.context->fault;
    Problem problems[WAVES];
    Span spans[WAVES];
    double complex lambda[NODES], expected[NODES], values[NODES];
    OK(owner, evs_region_half_annulus(owner.context, CLEAR_OF_ORIGIN, 10, &owner.region));
    evs_region_nodes(owner.region, NODES, 0, NODES, (double *)lambda);
    OK(owner, engine_choose(engine, 0, fault));
    for (size_t i = 0, first = 0; i < WAVES; first += COUNTS[i++]) {
        CASE wave = case_open("%s", TEXTS[i]);
        Discretisation *discretisation;
        spans[i] = (Span){NULL, first, COUNTS[i]};
        problems[i] = (Problem){.engine = engine};
        OK(owner, detonation_create(&wave.params->wave, &problems[i].model, fault));
        OK(owner, problem_discretisation(&problems[i], accuracy_level(1e-6, 0), &discretisation, fault));
        OK(owner,
           discretisation_evaluator(discretisation, engine, FOR_VALUES,
                                    (ModeChoice){.k = problems[i].model->k}, 10, &spans[i].evaluator, fault));
    }
    engine->active = BACKEND_CPU;
    OK(owner, engine_values(engine, spans, WAVES, (Point *)lambda, NULL, (Point *)expected, fault));
    engine->active = BACKEND_CUDA;
    for (int order = ORDER_FORWARD; order <= ORDER_SHUFFLED; order++) {
        set_order(order);
        OK(owner, engine_values(engine, spans, WAVES, (Point *)lambda, NULL, (Point *)values, fault));
        expect_agreement(NODES, values, expected);
    }
    /* Each time: the far field, an integration for each of the two models, and the match. */
    if (emulator) assert_int_equal(emulator->launches, 3 * 4);
    for (size_t i = 0; i < WAVES; i++) problem_free(&problems[i]);
}

TEST(moments_match_the_host_and_repeat_bit_for_bit) {
    CASE cpu = case_open("Ea=6 viscosity=0.05 backend=cpu");
    CASE first = case_open("Ea=6 viscosity=0.05 backend=cuda");
    CASE second = case_open("Ea=6 viscosity=0.05 backend=cuda");
    assert_int_equal(case_roots(&cpu), 6);
    case_roots(&first);
    set_order(ORDER_BACKWARD);
    case_roots(&second);
    expect_same_zeros(&first, &cpu, 1e-10);
    assert_string_equal(evs_result_text(first.result, "backend"), "cuda");
    assert_string_equal(evs_result_json(first.result), evs_result_json(second.result));
}

TEST(a_map_is_batched_across_waves) {
    Case tests[2] = {case_open("backend=cpu viscosity=0.05"), case_open("backend=cuda viscosity=0.05")};
    for (int i = 0; i < 2; i++) {
        evs_map *map;
        case_box(&tests[i], 0.001, 0.5, -0.5, 0.5);
        OK(tests[i], evs_map_create(tests[i].context, tests[i].params, tests[i].region, 1,
                                    (const char *[]){"Ea"}, (double[]){3, 7}, (size_t[]){3}, &map));
        OK(tests[i], evs_map_rows(map, 0, 3, &tests[i].result));
        evs_map_destroy(map);
    }
    for (int row = 0; row < 3; row++)
        EXPECT_NEAR(number_at(tests[1].result, "rows/%d/growth", row),
                    number_at(tests[0].result, "rows/%d/growth", row), 1e-10);
    for (int i = 0; i < 2; i++) case_close(&tests[i]);
}

TEST(a_job_larger_than_the_device) {
    enum { COUNT = 700 };
    static double complex lambda[COUNT], expected[COUNT], values[COUNT];
    emulator->memory = 700000;
    emulator->watchdog = 1;
    for (int i = 0; i < COUNT; i++) lambda[i] = 0.2 + 1e-3 * I * i;
    CASE cpu = case_open("backend=cpu");
    CASE gpu = case_open("backend=cuda");
    case_eval(&cpu, COUNT, lambda, expected);
    case_eval(&gpu, COUNT, lambda, values);
    expect_agreement(COUNT, values, expected);
    assert_true(emulator->launches > 3L * COUNT / 40);
}

/* A scan and then a search, with call number `fail_at` failing. Returns how many calls were made. */
static long run_with_failure(const char *backend, long fail_at, const double complex *lambda,
                             const double complex *expected) {
    enum { NODES = 2 };
    *emulator = pristine;
    emulator->fail_at = fail_at;
    CASE test = case_open("model=znd tol=1e-3 backend=%s expected_nodes=1e9", backend);
    OK(test, evs_region_circle(test.context, 0.023, 0.07, 0.01, &test.region));
    double complex values[NODES];
    evs_status status = evs_eval(test.problem, NODES, (const double *)lambda, (double *)values);
    if (status)
        assert_true(isnan(creal(values[0])) && isnan(creal(values[1])));
    else
        expect_agreement(NODES, values, expected);
    if (!status) status = evs_roots(test.problem, test.region, &test.result);
    if (fail_at && !strcmp(backend, "cuda")) {
        case_expect(&test, status, EVS_DEVICE_FAILURE, "the CUDA back end failed: cu");
        assert_null(test.result);
    } else {
        OK(test, status);
        EXPECT_NEAR(zero_at(test.result, 0), 0.02308220 + 0.06971146 * I, 1e-4);
        assert_string_equal(evs_result_text(test.result, "backend"), fail_at ? "cpu" : "cuda");
        if (fail_at) assert_non_null(strstr(evs_result_text(test.result, "backend_note"), "GPU"));
    }
    return emulator->calls;
}

TEST(a_failure_at_every_call) {
    double complex lambda[2] = {0.1, 0.1 * I}, expected[2];
    CASE cpu = case_open("model=znd tol=1e-3");
    case_eval(&cpu, 2, lambda, expected);
    long calls = run_with_failure("cuda", 0, lambda, expected);
    assert_true(calls > 100);
    for (long call = 1; call <= calls; call++)
        for (int automatic = 0; automatic < 2; automatic++) {
            run_with_failure(automatic ? "auto" : "cuda", call, lambda, expected);
            EXPECT(!emulator->live, "a failure at call %ld leaks", call);
        }
}

enum { SCAN, SEARCH, MODE, TRACK, BOUNDARY, MAP, COMMANDS };

/* Returns the status, and a number from the answer. */
static evs_status run_command(Case *test, int command, double *answer) {
    enum { NODES = 3 * CHUNK };
    static double complex lambda[NODES], values[NODES];
    static const char *const PATHS[] = {"",          "roots/0/re",   "zero/re", "counts/0/count",
                                        "rows/0/Ea", "rows/0/growth"};
    evs_map *map = NULL;
    evs_status status;
    case_box(test, -0.005, 0.1, 0.02, 0.12);
    evs_region_nodes(test->region, NODES, 0, NODES, (double *)lambda);
    if (command == SCAN)
        status = evs_eval(test->problem, NODES, (double *)lambda, (double *)values);
    else if (command == SEARCH)
        status = evs_roots(test->problem, test->region, &test->result);
    else if (command == MODE)
        status = evs_mode(test->problem, test->region, 0, 0.07, &test->result);
    else if (command == TRACK)
        status = evs_track(test->context, test->params, test->region, "Ea", 3, 3.1, 1, &test->result);
    else if (command == BOUNDARY)
        status = evs_boundary(test->context, test->params, test->region, "gamma", (double[]){1.19, 1.21},
                              "Ea", (double[]){2, 3}, 1, (double[]){1.2}, NAN, &test->result);
    else {
        OK(*test, evs_map_create(test->context, test->params, test->region, 1, (const char *[]){"Ea"},
                                 (double[]){3, 4}, (size_t[]){2}, &map));
        status = evs_map_rows(map, 0, 2, &test->result);
        evs_map_destroy(map);
    }
    *answer = status            ? NAN
              : command == SCAN ? creal(values[CHUNK + 7] - values[7])
                                : number_at(test->result, "%s", PATHS[command]);
    return status;
}

TEST(wrong_results_are_never_delivered) {
    for (int command = 0; command <= COMMANDS; command++) {
        /* The scan runs once for each stream, with small batches left alone. A search ends on the first
         * stream. */
        int own = command % COMMANDS;
        double expected, answer;
        emulator->corrupt_stream = command == COMMANDS ? 2 : 1;
        emulator->corrupt_size = own == SCAN ? 200 * sizeof(Point) : sizeof(Contour);
        CASE cpu = case_open("model=znd tol=1e-4 backend=cpu");
        CASE strict = case_open("model=znd tol=1e-4 backend=cuda");
        CASE automatic = case_open("model=znd tol=1e-4 expected_nodes=1e9");
        OK(cpu, run_command(&cpu, own, &expected));
        case_expect(&strict, run_command(&strict, own, &answer), EVS_DEVICE_FAILURE, "wrong results");
        OK(automatic, run_command(&automatic, own, &answer));
        EXPECT_NEAR(answer, expected, 1e-12);
        assert_true(automatic.context->engine.gpu_failed);
    }
}

/* Here the emulator and the host's SIMD code differ by more than any fixed allowance for rounding. */
TEST(a_stiff_wave_raises_no_false_alarm) {
    for (int skewed = 0; skewed < 2; skewed++) {
        CASE test = case_open("Ea=2 viscosity=1e-6 backend=cuda");
        OK(test, evs_region_circle(test.context, 0, 0, 1e-3, &test.region));
        emulator->corrupt_stream = skewed;
        emulator->corrupt_size = sizeof(Contour);
        emulator->skew = 0.01;
        evs_status status = evs_count(test.problem, test.region, &test.result);
        if (skewed)
            case_expect(&test, status, EVS_DEVICE_FAILURE, "wrong results");
        else {
            OK(test, status);
            EXPECT_NEAR(number_at(test.result, "count"), 1, 0);
        }
    }
}

TEST(a_driver_is_enough) {
    double expected, answer;
    CASE cpu = case_open("model=znd tol=1e-4 backend=cpu");
    OK(cpu, run_command(&cpu, SEARCH, &expected));
    for (int i = 0; i < 2; i++) {
        emulator->missing_library = i ? "cusolver" : "cublas";
        CASE test = case_open("model=znd tol=1e-4 backend=cuda");
        OK(test, run_command(&test, SEARCH, &answer));
        EXPECT_NEAR(answer, expected, 1e-8);
        assert_string_equal(evs_result_text(test.result, "backend"), "cuda");
        assert_non_null(strstr(evs_result_text(test.result, "backend_note"), "the host reduces the moments"));
    }
}

TEST(selftest_fails_a_device_that_spoils_large_batches) {
    emulator->corrupt_stream = 1;
    emulator->corrupt_size = 200 * sizeof(Point);
    CASE test = case_open("backend=cuda");
    case_expect(&test, evs_selftest(test.context, &test.result), EVS_UNRESOLVED, "do not use it");
    assert_string_equal(evs_result_text(test.result, "rows/6/status"), "FAILED");
}

static void expect_choice(const char *options, const char *backend, const char *path, const char *words) {
    CASE test = case_open("%s", options);
    OK(test, evs_describe(test.problem, &test.result));
    assert_string_equal(evs_result_text(test.result, "backend"), backend);
    assert_non_null(strstr(evs_result_text(test.result, path), words));
}

TEST(choosing_a_device) {
    emulator->devices = 3;
    expect_choice("expected_nodes=100", "cpu", "backend_note", "too small");
    assert_int_equal(emulator->calls, 0);
    expect_choice("expected_nodes=1e7", "cuda", "device", "emulator 0");
    expect_choice("device=2", "cuda", "device", "emulator 2");
    expect_choice("backend=cuda rank=4", "cuda", "device", "emulator 1");
    CASE absent = case_open("backend=cuda device=3");
    case_expect(&absent, evs_describe(absent.problem, &absent.result), EVS_DEVICE_FAILURE, "no device 3");
    emulator->throttle = 64;
    expect_choice("expected_nodes=1e7 threads=1", "cuda", "device", "emulator 0");
    expect_choice("expected_nodes=1e7 threads=32", "cpu", "backend_note", "32 threads should be faster");
    emulator->devices = -1;
    expect_choice("expected_nodes=1e7", "cpu", "backend_note", "driver");
    CASE driverless = case_open("backend=cuda");
    case_expect(&driverless, evs_roots(driverless.problem, NULL, &driverless.result), EVS_DEVICE_FAILURE,
                "driver");
}

int main(int count, char **arguments) {
    const struct CMUnitTest anywhere[] = {CHECKED(reference_zeros),
                                          CHECKED(transverse_and_sonic_waves),
                                          CHECKED(awkward_node_counts),
                                          CHECKED(one_launch_takes_unlike_waves),
                                          CHECKED(moments_match_the_host_and_repeat_bit_for_bit),
                                          CHECKED(a_map_is_batched_across_waves)};
    const struct CMUnitTest emulated[] = {CHECKED(a_job_larger_than_the_device),
                                          CHECKED(a_failure_at_every_call),
                                          CHECKED(choosing_a_device),
                                          CHECKED(wrong_results_are_never_delivered),
                                          CHECKED(a_driver_is_enough),
                                          CHECKED(a_stiff_wave_raises_no_false_alarm),
                                          CHECKED(selftest_fails_a_device_that_spoils_large_batches)};
    int status = cuda_set_up(count, arguments);
    if (status) return status;
    return cmocka_run_group_tests(anywhere, NULL, NULL) +
           (emulator ? cmocka_run_group_tests(emulated, NULL, NULL) : 0);
}
