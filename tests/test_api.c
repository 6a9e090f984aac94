/* The promises of the C API: messages, threads, memory and independence of the caller's state. */
#include "support.h"

#include <gsl/gsl_errno.h>
#include <pthread.h>

/* The linker sends the library's allocations through these. */
static atomic_long allocations, failing;
// NOLINTBEGIN(bugprone-reserved-identifier)
void *__real_aligned_alloc(size_t alignment, size_t size);
void *__real_realloc(void *block, size_t size);

void *__wrap_aligned_alloc(size_t alignment, size_t size) {
    return ++allocations == failing ? NULL : __real_aligned_alloc(alignment, size);
}

void *__wrap_realloc(void *block, size_t size) {
    return ++allocations == failing ? NULL : __real_realloc(block, size);
}
// NOLINTEND(bugprone-reserved-identifier)

TEST(bad_waves_are_refused_with_their_range) {
    static const struct {
        const char *key;
        double value;
        const char *words;
    } BAD[] = {
        {"q", 1.2, "below 1.10263"},
        {"q", -1, "at least 0"},
        {"e_plus", 5, "supersonic"},
        {"e_ig", 0.6, "does not cross"},
        {"e_ig", 0.01, "at least 0.0623"},
        {"ignition_weight", 1.5, "does not cross"},
        {"viscosity", 0, "above 0"},
        {"d", -1, "above 0"},
        {"Ea", NAN, "Ea = nan"},
        {"Ea", 0, "above 0"},
        {"Ea", 900, "lower"},
        {"gamma", 1, "above 1"},
        {"overdrive", 1, "1.0001"},
        {"overdrive", 2, "q0 is missing"},
        {"viscocity", 1, "did you mean viscosity"},
    };
    for (size_t i = 0; i < LENGTH(BAD); i++) {
        CASE test = case_open("case%zu", i);
        evs_problem *problem = NULL;
        evs_status status = evs_params_set(test.context, test.params, BAD[i].key, BAD[i].value);
        case_expect(&test, status ? status : evs_detonation_create(test.context, test.params, &problem),
                    EVS_BAD_INPUT, BAD[i].words);
        assert_null(problem);
    }
    CASE inviscid = case_open("model=znd e_ig=0.01 viscosity=0.2");
    OK(inviscid, evs_describe(inviscid.problem, &inviscid.result));
    assert_string_equal(evs_result_text(inviscid.result, "warnings/0"),
                        "viscosity has no effect on the znd model");
}

TEST(an_override_drops_its_rivals) {
    CASE base = case_open("half_length=10 nu=0.3 Ea=4");
    CASE winner = case_open("k=7 viscosity=0.2");
    evs_params_override(base.params, winner.params);
    evs_problem_destroy(base.problem);
    OK(base, evs_detonation_create(base.context, base.params, &base.problem));
    OK(base, evs_describe(base.problem, &base.result));
    assert_true(number_at(base.result, "parameters/k") == 7 &&
                number_at(base.result, "parameters/nu") == 0.2 &&
                number_at(base.result, "parameters/Ea") == 4);
    assert_true(isnan(number_at(base.result, "parameters/k/0")) &&
                !evs_result_text(base.result, "warnings/x") && !evs_result_length(base.result, "tol"));
}

static void *find_roots(void *data) {
    Case *test = data;
    evs_roots(test->problem, NULL, &test->result);
    return NULL;
}

TEST(contexts_run_side_by_side) {
    enum { THREADS = 4 };
    Case tests[THREADS];
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++) tests[i] = case_open("Ea=%d threads=2", 3 + i);
    for (int i = 0; i < THREADS; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, find_roots, &tests[i]), 0);
    for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
    for (int i = 0; i < THREADS; i++) {
        CASE alone = case_open("Ea=%d", 3 + i);
        case_roots(&alone);
        assert_non_null(tests[i].result);
        assert_string_equal(evs_result_json(tests[i].result), evs_result_json(alone.result));
        case_close(&tests[i]);
    }
}

static void callers_handler(const char *reason, const char *file, int line, int code) {
    EXPECT(false, "GSL reported %s (%d) at %s:%d", reason, code, file, line);
}

TEST(gsls_handler_is_neither_changed_nor_called) {
    gsl_set_error_handler(callers_handler);
    static const char *const EXTREME[] = {"viscosity=1e-9", "viscosity=1e9",
                                          "k=1e-200",       "e_plus=4.1666 q=0 Ea=1e-5",
                                          "Ea=200",         "gamma=10 e_plus=1e-3 q=0"};
    for (size_t i = 0; i < LENGTH(EXTREME); i++) {
        CASE test = case_open("%s", EXTREME[i]);
        evs_status status = evs_profile(test.problem, &test.result);
        EXPECT(status == EVS_OK || status == EVS_UNRESOLVED, "[%s] gives %d", test.text, status);
    }
    assert_ptr_equal(gsl_set_error_handler(NULL), callers_handler);
}

static evs_status search_and_scan(Case *test) {
    double values[2];
    TRY(evs_roots(test->problem, test->region, &test->result));
    return evs_eval(test->problem, 1, (double[]){0.1, 0.1}, values);
}

/* Under ASan this also shows that no failure leaks. */
TEST(running_out_of_memory_anywhere_is_reported) {
    bool finished = false;
    for (long count = 1; !finished; count++) {
        CASE test = case_open("tol=1e-3 viscosity=0.2");
        OK(test, evs_region_circle(test.context, 0.005, 0.05, 0.02, &test.region));
        allocations = 0;
        failing = count;
        evs_status status = search_and_scan(&test);
        failing = 0;
        finished = allocations < count;
        case_expect(&test, status, finished ? EVS_OK : EVS_NO_MEMORY, NULL);
        assert_true(!finished || count > 50);
    }
}

TEST(a_problem_survives_a_change_of_back_end) {
    CASE test = case_open("backend=reference");
    double complex values[2];
    for (int i = 0; i < 2; i++) {
        case_eval(&test, 1, (double complex[]){1 + I}, &values[i]);
        OK(test, evs_context_set_text(test.context, "backend", "cpu"));
    }
    EXPECT_NEAR(values[0], values[1], 1e-6);
}

TEST(an_interrupt_stops_a_call_and_spoils_nothing) {
    CASE test = case_open("Ea=5");
    evs_context_interrupt(test.context, 1);
    assert_int_equal(evs_roots(test.problem, NULL, &test.result), EVS_CANCELLED);
    evs_context_interrupt(test.context, 0);
    assert_int_equal(case_roots(&test), 4);
    assert_string_equal(evs_status_message(EVS_CANCELLED), "interrupted");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bad_waves_are_refused_with_their_range),
        cmocka_unit_test(an_override_drops_its_rivals),
        cmocka_unit_test(contexts_run_side_by_side),
        cmocka_unit_test(gsls_handler_is_neither_changed_nor_called),
        cmocka_unit_test(running_out_of_memory_anywhere_is_reported),
        cmocka_unit_test(a_problem_survives_a_change_of_back_end),
        cmocka_unit_test(an_interrupt_stops_a_call_and_spoils_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
