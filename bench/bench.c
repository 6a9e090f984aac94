/* Measures every back end in one run, and writes CSV. docs/performance.md gives the method. */
#include "examples.h"
#include "measure.h"

#include "base/clock.h"
#include "base/sorted.h"
#include "model/gas/detonation.h"
#include "plan/planner.h"

#include "report/sheet.h"

enum { CHECKED = 100, NODES = 4096, GPU_NODES = 1 << 18 };
static const double DELIVERED = 1e-6;

double peak_portable(long rounds, double *sink), peak_avx2(long rounds, double *sink),
    peak_avx512(long rounds, double *sink);

/* A detonation, or if `order` is not 0 a user's system. */
typedef struct {
    const char *name;
    double Ea, viscosity;
    int order;
} Subject;

/* A problem on one back end, with nodes around its contour. */
typedef struct {
    evs_context *context;
    evs_problem *problem;
    Span span;
    Point *nodes, *values;
    double error;
} Runner;

static void runner_close(Runner *runner) {
    evs_problem_destroy(runner->problem);
    evs_context_destroy(runner->context);
    free(runner->nodes);
}

static Runner runner_open(const Subject *subject, const char *backend, const Simd *simd, double tol,
                          size_t count) {
    Runner runner = {.context = open_context(backend, tol, 1),
                     .span.count = count,
                     .nodes = memory_new(2 * count, sizeof(Point))};
    if (!runner.nodes) exit(1);
    runner.values = runner.nodes + count;
    if (simd) runner.context->engine.simd = simd;
    if (subject->order)
        must(example_create(runner.context, (Example){subject->order, 1, fill_schroedinger, 2, 14, 701, 0},
                            &runner.problem),
             runner.context);
    else
        runner.problem = open_wave(runner.context, subject->Ea, subject->viscosity);
    Region region = subject->order ? region_box(0.5, 10, -5, 5) : region_default();
    for (size_t i = 0; i < count; i++)
        runner.nodes[i] = region_boundary_point(&region, (double)i / (double)count);
    return runner;
}

/* The nodes alone, with the table ready and without the checks that evs_eval adds. */
static void run_nodes(void *data) {
    Runner *runner = data;
    Engine *engine = &runner->context->engine;
    Fault *fault = &runner->context->fault;
    must(problem_basis(&runner->problem->problem)
             ->values(engine, runner->span.evaluator, runner->nodes, runner->nodes, runner->span.count,
                      runner->values, fault),
         runner->context);
}

static Discretisation *runner_prepare(Runner *runner) {
    Problem *problem = &runner->problem->problem;
    Fault *fault = &runner->context->fault;
    Discretisation *discretisation;
    ModeChoice modes;
    must(engine_choose(problem->engine, 0, fault), runner->context);
    must(problem_discretisation(problem, accuracy_level(runner->context->tol, 0), &discretisation, fault),
         runner->context);
    must(model_choose_modes(problem->model, &discretisation->table,
                            &(Domain){region_disc(1, 0), region_disc(1, 0), false}, &modes, fault),
         runner->context);
    must(discretisation_evaluator(discretisation, problem->engine, FOR_VALUES, modes,
                                  problem->model->has_numeric_far_field ? 11.2 : 10, &runner->span.evaluator,
                                  fault),
         runner->context);
    return discretisation;
}

/* Gives each back end the loosest tolerance at which it still delivers DELIVERED, so that they meet as
 * equals. */
static Runner runner_tuned(const Subject *subject, const Runner *exact, const char *backend, const Simd *simd,
                           size_t count) {
    for (int step = 0;; step++) {
        double tol = 1e-3 * pow(10, -step / 4.0), error = 0;
        SCOPED_BY(runner_close) Runner trial = runner_open(subject, backend, simd, tol, CHECKED);
        runner_prepare(&trial);
        run_nodes(&trial);
        for (size_t i = 1; i < CHECKED; i++)
            error = fmax(error, cabs(principal(from_point(trial.values[i]) - from_point(trial.values[0]) -
                                               from_point(exact->values[i]) + from_point(exact->values[0]))));
        if (error > DELIVERED) continue;
        Runner runner = runner_open(subject, backend, simd, tol, count);
        runner_prepare(&runner);
        runner.error = error;
        return runner;
    }
}

/* The operations of kernels/evaluate/integrate.h for one node: a fused multiply-add is two. */
static double integration_flops(const Plan *plan) {
    double n = plan->n, k = plan->k, steps = plan->steps[LEFT] + plan->steps[RIGHT];
    double polynomials = 4 * (double)plan->coefficient_count - 3 * n * n * steps;
    return polynomials + steps * (n * k * (8 * n - 2) + 6 * n * k + 8 * n * k * (k - 1));
}

typedef struct {
    double (*loop)(long rounds, double *sink);
    double sink, flops;
} Peak;

static void run_peak(void *data) {
    Peak *peak = data;
    peak->flops = peak->loop(5000000, &peak->sink);
}

static Peak peak_for(const Simd *simd) {
#ifdef __x86_64__
    if (simd != &SIMD_PORTABLE) return (Peak){.loop = simd == &SIMD_AVX2 ? peak_avx2 : peak_avx512};
#endif
    return (Peak){.loop = simd == &SIMD_PORTABLE ? peak_portable : NULL};
}

/* With no steps, what is left is the far field and the match. */
static void run_far_field(void *data) {
    Runner runner = *(Runner *)data;
    Evaluator bare = *runner.span.evaluator;
    bare.plan.steps[LEFT] = bare.plan.steps[RIGHT] = 0;
    runner.span.evaluator = &bare;
    run_nodes(&runner);
}

/* A profile from cold, or from `near`'s, and its coefficient table. */
static void tabulate_wave(const Runner *runner, double change_of_Ea, const Problem *near) {
    WaveParams params = ((const Detonation *)runner->problem->problem.model)->params;
    Fault *fault = &runner->context->fault;
    Discretisation *discretisation;
    SCOPED_BY(problem_free) Problem next = {.engine = &runner->context->engine};
    params.value[KEY_EA] += change_of_Ea;
    must(detonation_create(&params, &next.model, fault), runner->context);
    if (near) must(problem_start_from(&next, near, fault), runner->context);
    must(problem_discretisation(&next, accuracy_level(runner->context->tol, 0), &discretisation, fault),
         runner->context);
}

static void run_profile(void *data) {
    tabulate_wave(data, 0, NULL);
}

/* As in a map. */
static void run_next_profile(void *data) {
    const Runner *runner = data;
    tabulate_wave(runner, 0.04, &runner->problem->problem);
}

static void run_planner(void *data) {
    const Runner *runner = data;
    Evaluator copy = *runner->span.evaluator;
    planner_outline(&copy, FOR_VALUES, copy.plan.radius);
    must(planner_fill(&copy, runner->context->engine.simd, &runner->context->fault), runner->context);
    planner_free(&copy);
}

/* Panels of a smooth stand-in, since the time does not depend on the values. */
static evs_status reduce_only(void *data, PanelBatch *batch, Fault *fault) {
    (void)fault;
    Point *values = data;
    quadrature_nodes(batch, values);
    quadrature_reduce(batch, values);
    return EVS_OK;
}

static void run_moments(void *data) {
    const Runner *runner = data;
    static Point values[NODES];
    Loop loops[NODES / PANEL_NODES / 4];
    for (size_t i = 0; i < LENGTH(loops); i++) {
        loops[i] = (Loop){.part.region = region_box(0, 1, 0, 1), .panel_limit = 4};
        loops[i].contour = region_contour(&loops[i].part.region, false);
        loops[i].contour.resolution = 1e-5;
    }
    must(quadrature_run(loops, LENGTH(loops), (Sampler){reduce_only, values}, &runner->context->fault),
         runner->context);
}

static void run_output(void *data) {
    const Runner *runner = data;
    Sheet sheet = {fopen("/dev/null", "w"), FORMAT_CSV, {"re", "im", "log_abs", "arg"}, 0};
    for (size_t i = 0; i < NODES && sheet.file; i++) {
        char text[ROW_SIZE];
        double row[] = {runner->nodes[i].re, runner->nodes[i].im, runner->values[i].re, runner->values[i].im};
        fwrite(text, 1, sheet_format(&sheet, i, row, text) - text, sheet.file);
    }
    if (sheet.file) fclose(sheet.file);
}

static void measure_phases(const Subject *subject, Runner *runner) {
    enum { PROFILE, NEXT_PROFILE, PLAN, MOMENT, ONE, OUTPUT, FAR, TASKS };
    Task tasks[TASKS] = {{run_profile, runner, 0},  {run_next_profile, runner, 0}, {run_planner, runner, 0},
                         {run_moments, runner, 0},  {run_nodes, runner, 0},        {run_output, runner, 0},
                         {run_far_field, runner, 0}};
    race(tasks, TASKS, 10);
    const char *name = subject->name, *backend = runner->context->engine.simd->name;
    const Plan *plan = &runner->span.evaluator->plan;
    record(name, backend, "steps", plan->steps[LEFT] + plan->steps[RIGHT], "count");
    record(name, backend, "integration operations per node", integration_flops(plan), "flop");
    record(name, backend, "cold profile and coefficients", 1e3 * tasks[PROFILE].seconds, "ms");
    record(name, backend, "next profile and coefficients", 1e3 * tasks[NEXT_PROFILE].seconds, "ms");
    record(name, backend, "table of steps", 1e3 * tasks[PLAN].seconds, "ms");
    record(name, backend, "far field per node", 1e6 * tasks[FAR].seconds / NODES, "us");
    record(name, backend, "integration per node", 1e6 * (tasks[ONE].seconds - tasks[FAR].seconds) / NODES,
           "us");
    record(name, backend, "moments per node", 1e6 * tasks[MOMENT].seconds / NODES, "us");
    record(name, backend, "CSV output per node", 1e6 * tasks[OUTPUT].seconds / NODES, "us");
}

/* Under `cuda`, a system's moments stay on the host. */
static void measure_system_moments(const Subject *subject, Runner *runner) {
    enum { MOMENT, ONE, TASKS };
    Task tasks[TASKS] = {{run_moments, runner, 0}, {run_nodes, runner, 0}};
    race(tasks, TASKS, 3);
    record(subject->name, runner->context->engine.simd->name, "moments against the rest of a node",
           (tasks[MOMENT].seconds / NODES) / (tasks[ONE].seconds / (double)runner->span.count), "ratio");
}

static void run_own_nodes(void *runners, size_t index) {
    run_nodes((Runner *)runners + index);
}

/* The median over neighbouring runs, since two cores are seldom at their best at once. Two runs that share
 * nothing show what the machine allows. */
static void measure_scaling(const Subject *subject, double tol) {
    enum { ROUNDS = 31, COUNT = 8 * NODES };
    Runner runners[2];
    for (int i = 0; i < 2; i++) {
        runners[i] = runner_open(subject, "cpu", NULL, tol, COUNT);
        runner_prepare(&runners[i]);
    }
    double shared[ROUNDS], apart[ROUNDS];
    for (int round = 0; round < ROUNDS; round++) {
        double seconds[3];
        for (int mode = 0; mode < 3; mode++) {
            double start = clock_seconds();
            runners[0].context->engine.threads = mode == 1 ? 2 : 1;
            if (mode < 2) run_nodes(&runners[0]);
            if (mode == 2)
                pool_run(runners[0].context->engine.pool, 2, false, 2, run_own_nodes, runners,
                         &runners[0].context->fault);
            seconds[mode] = clock_seconds() - start;
        }
        shared[round] = seconds[0] / seconds[1];
        apart[round] = 2 * seconds[0] / seconds[2];
    }
    sorted_make(shared, ROUNDS);
    sorted_make(apart, ROUNDS);
    record(subject->name, "cpu", "two threads against one", shared[ROUNDS / 2], "ratio");
    record(subject->name, "cpu", "two separate runs against one", apart[ROUNDS / 2], "ratio");
    for (int i = 0; i < 2; i++) runner_close(&runners[i]);
}

static void measure_backend(const Subject *subject, const char *label, Runner *runner, Runner *reference,
                            const Simd *simd) {
    enum { REFERENCE, OWN, FAR, PEAK, TASKS };
    Peak peak = peak_for(simd);
    Task tasks[TASKS] = {
        {run_nodes, reference, 0}, {run_nodes, runner, 0}, {run_far_field, runner, 0}, {run_peak, &peak, 0}};
    race(tasks, FAR, 8);
    double rate = (double)runner->span.count / tasks[OWN].seconds,
           baseline = CHECKED / tasks[REFERENCE].seconds;
    record(subject->name, label, "delivered error", runner->error, "relative");
    record(subject->name, label, "speed", rate, "nodes/s");
    record(subject->name, label, "speed of the reference alongside", baseline, "nodes/s");
    record(subject->name, label, "speed against the reference", rate / baseline, "ratio");
    if (!simd || subject->order) return;
    race(tasks + OWN, TASKS - OWN, 6);
    double flops = integration_flops(&runner->span.evaluator->plan) * NODES /
                   (tasks[OWN].seconds - tasks[FAR].seconds),
           most = peak.flops / tasks[PEAK].seconds;
    record(subject->name, label, "FMA peak", 1e-9 * most, "GFLOP/s");
    record(subject->name, label, "integration's share of the peak", flops / most, "ratio");
}

static bool has_gpu(void) {
    evs_context *context = open_context("cuda", DELIVERED, 1);
    bool usable = !engine_choose(&context->engine, 0, &context->fault);
    fprintf(stderr, "bench: %s\n",
            usable ? context->engine.module->name(context->engine.gpu) : context->fault.text);
    evs_context_destroy(context);
    return usable;
}

static void measure_subject(const Subject *subject, bool gpu) {
    SCOPED_BY(runner_close) Runner exact = runner_open(subject, "reference", NULL, 1e-10, CHECKED);
    runner_prepare(&exact);
    run_nodes(&exact);
    SCOPED_BY(runner_close) Runner reference = runner_tuned(subject, &exact, "reference", NULL, CHECKED);
    record(subject->name, "reference", "delivered error", reference.error, "relative");
    for (size_t i = 0; engine_simd(i) && !(i && subject->order); i++) {
        SCOPED_BY(runner_close)
        Runner runner =
            runner_tuned(subject, &exact, "cpu", engine_simd(i), subject->order ? CHECKED : NODES);
        measure_backend(subject, engine_simd(i)->name, &runner, &reference, engine_simd(i));
        if (subject->order) measure_system_moments(subject, &runner);
        if (i || subject->order) continue;
        measure_phases(subject, &runner);
        if (usable_cores() > 1) measure_scaling(subject, runner.context->tol);
    }
    if (gpu) {
        SCOPED_BY(runner_close)
        Runner runner = runner_tuned(subject, &exact, "cuda", NULL, subject->order ? NODES : GPU_NODES);
        measure_backend(subject, "cuda", &runner, &reference, NULL);
    }
    if (!strcmp(subject->name, "easy") && !getenv("BENCH_QUICK"))
        measure_jobs((Task){run_nodes, &reference, 0});
}

int main(void) {
    static const Subject SUBJECTS[] = {
        {"easy", 5, 0.1, 0}, {"stiff", 9.25, 0.01, 0}, {"system n=4", 0, 0, 4}, {"system n=8", 0, 0, 8}};
    puts("subject,backend,quantity,value,unit");
    if (!getenv("BENCH_QUICK")) measure_streaming();

    bool gpu = has_gpu();
    for (size_t i = 0; i < LENGTH(SUBJECTS); i++) measure_subject(&SUBJECTS[i], gpu);
    return 0;
}
