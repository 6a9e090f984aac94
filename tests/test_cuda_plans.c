/* Plans that the device makes, and the studies that send it batches of them. */
#include "cuda_support.h"
#include "examples.h"

#include "api/handles.h"
#include "backend/device.h"
#include "base/point.h"
#include "evans/calibration.h"
#include "plan/planner.h"

/* Rounding moves the ends of the steps a little, so what is compared is the angle at which two frames meet
 * after all of them. */
static void expect_same_plan(const Simd *simd, const Plan *plan, const Plan *expected) {
    enum { NODES = 2, MOST_ENTRIES = NODES * SIDES * 9 * 4 };
    const Point nodes[NODES] = {{0.01, 0.02}, {0, plan->radius}};
    Point frames[MOST_ENTRIES], values[2][NODES];
    uint64_t seed = 1;
    for (int i = 0; i < MOST_ENTRIES; i++) frames[i] = (Point){uniform(&seed, -1, 1), uniform(&seed, -1, 1)};
    for (int which = 0; which < 2; which++) {
        Plan own = which ? *expected : *plan;
        own.far.kind = FAR_GIVEN;
        own.bare = true;
        simd->evaluate(&own, nodes, frames, NODES, values[which]);
    }
    assert_memory_equal(plan->steps, expected->steps, sizeof plan->steps);
    /* The plans' own error is 1e-4. */
    for (int i = 0; i < NODES; i++) EXPECT_NEAR(values[0][i].re, values[1][i].re, 1e-8);
}

/* The device's copy of a plan must have the calibration. */
static void expect_same_calibration(Engine *engine, Evaluator *evaluator, Evaluator *host) {
    Outcome outcome = {0};
    Engine on_host = engine_on_host(engine);
    assert_int_equal(evaluator_calibrate(&on_host, host, &outcome.fault), EVS_OK);
    EXPECT_NEAR(evaluator->plan.origin, host->plan.origin, 1e-9);
    EXPECT_NEAR(evaluator->plan.growth_per_lambda, host->plan.growth_per_lambda,
                1e-6 * fabs(host->plan.growth_per_lambda));
    if (evaluator->model->has_numeric_far_field) return;

    Point node = {0.2, 0.3}, value, expected;
    assert_int_equal(engine_values(engine, &(Span){evaluator, 0, 1}, 1, &node, NULL, &value, &outcome.fault),
                     EVS_OK);
    engine->simd->evaluate(&evaluator->plan, &node, NULL, 1, &expected);
    EXPECT_NEAR(from_point(value), from_point(expected), 1e-10);
}

TEST(one_launch_plans_unlike_waves) {
    static const char *const TEXTS[] = {"Ea=5", "Ea=4 viscosity=0.001", "Ea=2 wavenumber=0.4", "model=znd",
                                        "tol=1e-4"};
    enum { WAVES = LENGTH(TEXTS), SYSTEM = WAVES - 1 };
    for (int order = ORDER_FORWARD; order <= ORDER_SHUFFLED; order++) {
        CASE owner = case_open("backend=cuda");
        Engine *engine = &owner.context->engine;
        Fault *fault = &owner.context->fault;
        Case waves[WAVES];
        PlanRequest requests[WAVES];
        OK(owner, engine_choose(engine, 0, fault));
        for (int i = 0; i < WAVES; i++) waves[i] = case_open("%s", TEXTS[i]);
        evs_problem_destroy(waves[SYSTEM].problem);
        OK(owner, example_create(owner.context, (Example){6, 1, fill_schroedinger, 2 + 0.2 * I, 14, 501, 0},
                                 &waves[SYSTEM].problem));
        for (int i = 0; i < WAVES; i++) {
            Problem *problem = &waves[i].problem->problem;
            requests[i] = (PlanRequest){
                .purpose = FOR_ZEROS, .modes.k = i == SYSTEM ? 3 : problem->model->k, .radius = 0.5};
            OK(owner,
               problem_discretisation(problem, accuracy_level(1e-4, 0), &requests[i].discretisation, fault));
        }
        set_order(order);
        OK(owner, plan_requests_fill(engine, requests, WAVES, fault));
        assert_true(engine->any_plan_checked && (!emulator || emulator->launches));
        for (int i = 0; i < WAVES; i++) {
            OK(owner, requests[i].outcome.status);
            SCOPED_BY(planner_free) Evaluator host = *requests[i].evaluator;
            planner_outline(&host, FOR_ZEROS, requests[i].evaluator->plan.radius);
            OK(owner, planner_fill(&host, engine->simd, fault));
            expect_same_plan(engine->simd, &requests[i].evaluator->plan, &host.plan);
            expect_same_calibration(engine, requests[i].evaluator, &host);
            /* The wave's own context does not know of this device. */
            device_release(engine, requests[i].evaluator);
            case_close(&waves[i]);
        }
    }
}

enum { MAP_WAVES = 6 };

static evs_status run_map(Case *test) {
    evs_map *map;
    if (!test->region) case_box(test, 0.001, 0.2, 0.02, 0.2);
    OK(*test, evs_map_create(test->context, test->params, test->region, 1, (const char *[]){"Ea"},
                             (double[]){3, 4}, (size_t[]){MAP_WAVES}, &map));
    evs_status status = evs_map_rows(map, 0, MAP_WAVES, &test->result);
    evs_map_destroy(map);
    return status;
}

static void expect_same_map(const Case *test, const Case *expected, double bound) {
    for (int row = 0; row < MAP_WAVES; row++)
        EXPECT_NEAR(number_at(test->result, "rows/%d/growth", row),
                    number_at(expected->result, "rows/%d/growth", row), bound);
}

TEST(a_batch_larger_than_the_device_is_split) {
    CASE roomy = case_open("tol=1e-4 backend=cuda");
    case_box(&roomy, 0.001, 0.2, 0.02, 2);
    OK(roomy, run_map(&roomy));
    Emulator whole = *emulator;
    emulator->memory = emulator->used + 2500000;
    emulator->order = ORDER_SHUFFLED;
    CASE cramped = case_open("tol=1e-4 backend=cuda");
    case_box(&cramped, 0.001, 0.2, 0.02, 2);
    OK(cramped, run_map(&cramped));
    expect_same_map(&cramped, &roomy, 0);
    /* Plans have had to make way for others, and come again. */
    EXPECT(emulator->allocations - whole.allocations > whole.allocations + MAP_WAVES,
           "%ld allocations after %ld", emulator->allocations, whole.allocations);
}

/* Steps are the only large copies. Garbage cannot be read at all, but a slight error is left to the host's
 * check of a plan. */
TEST(wrong_steps_are_never_used) {
    CASE cpu = case_open("tol=1e-6 backend=cpu");
    OK(cpu, run_map(&cpu));
    for (int slight = 0; slight < 2; slight++) {
        emulator->corrupt_stream = 1;
        emulator->corrupt_size = 40000;
        emulator->skew = slight ? 1e-3 : 0;
        CASE strict = case_open("tol=1e-6 backend=cuda");
        CASE automatic = case_open("tol=1e-6 expected_nodes=1e9");
        case_expect(&strict, run_map(&strict), EVS_DEVICE_FAILURE, "wrong results");
        OK(automatic, run_map(&automatic));
        expect_same_map(&automatic, &cpu, 1e-12);
        assert_true(automatic.context->engine.gpu_failed);
    }
}

TEST(a_track_agrees_with_the_cpu) {
    Case tests[2] = {case_open("model=znd tol=1e-4 backend=cpu"),
                     case_open("model=znd tol=1e-4 backend=cuda threads=2")};
    for (int i = 0; i < 2; i++) {
        case_box(&tests[i], -0.005, 0.1, 0.02, 0.12);
        OK(tests[i], evs_track(tests[i].context, tests[i].params, tests[i].region, "Ea", 2.3, 2.6, 140,
                               &tests[i].result));
    }
    assert_true(tests[1].context->engine.any_plan_checked);
    assert_string_equal(evs_result_text(tests[1].result, "backend"), "cuda");
    EXPECT_NEAR(number_at(tests[1].result, "events/0/value"), number_at(tests[0].result, "events/0/value"),
                1e-8);
    for (int i = 0; i < 2; i++) case_close(&tests[i]);
}

int main(int count, char **arguments) {
    const struct CMUnitTest anywhere[] = {CHECKED(one_launch_plans_unlike_waves),
                                          CHECKED(a_track_agrees_with_the_cpu)};
    const struct CMUnitTest emulated[] = {CHECKED(a_batch_larger_than_the_device_is_split),
                                          CHECKED(wrong_steps_are_never_used)};
    int status = cuda_set_up(count, arguments);
    if (status) return status;
    return cmocka_run_group_tests(anywhere, NULL, NULL) +
           (emulator ? cmocka_run_group_tests(emulated, NULL, NULL) : 0);
}
