/* Whole jobs on the GPU against the same on the CPU. Between them they launch every kernel. */
#include "api/selftest.h"

#include "base/clock.h"

#include <stdio.h>

enum { WELL_POINTS = 1201, LARGE_WELL = 7, MAP_WAVES = 64 };

typedef struct {
    const char *name;
    const char *model; /* or null for a system */
    struct {
        const char *key;
        double value;
    } settings[4];
    size_t size; /* the waves of a map, or the wells of a system */
} TestJob;

static const TestJob JOBS[] = {
    {"roots, rns wavenumber=0.4", "rns", {{"Ea", 2}, {"wavenumber", 0.4}}, 0},
    {"roots, znd wavenumber=0.5", "znd", {{"wavenumber", 0.5}}, 0},
    {"roots, znd overdrive=1", "znd", {{"q0", 50}, {"E0", 26}, {"overdrive", 1}}, 0},
    {"roots, system n=2", NULL, {{NULL, 0}}, 1},
    {"roots, system n=8", NULL, {{NULL, 0}}, 4},
    {"roots, system n=14", NULL, {{NULL, 0}}, LARGE_WELL},
    {"map, rns Ea=3:7", "rns", {{"viscosity", 0.1}}, MAP_WAVES}};

/* v'' + 2 sech^2(x) v = (lambda + depth) v for each well. Only the first has its zero in the box. */
static evs_status create_wells(evs_context *context, size_t wells, evs_problem **problem) {
    size_t n = 2 * wells;
    double x[WELL_POINTS];
    SCOPED double *table = NULL;
    NEW(table, n * n * 2 * WELL_POINTS, &context->fault);
    for (size_t point = 0; point < WELL_POINTS; point++) {
        double *constant = table + point * n * n, *linear = constant + WELL_POINTS * n * n;
        x[point] = 30 * ((double)point / (WELL_POINTS - 1) - 0.5);
        for (size_t v = 0; v < n; v += 2) {
            constant[v * n + v + 1] = linear[(v + 1) * n + v] = 1;
            constant[(v + 1) * n + v] = 0.9 + (double)v - 2 / pow(cosh(x[point]), 2);
        }
    }
    return evs_system_create(context, (int)n, 1, WELL_POINTS, x, table, 0, problem);
}

typedef struct {
    evs_context *context;
    evs_params *params;
    evs_problem *problem;
    evs_map *map;
    evs_result *result;
    double seconds;
} Run;

static void run_free(Run *run) {
    evs_result_destroy(run->result);
    evs_map_destroy(run->map);
    evs_problem_destroy(run->problem);
    evs_params_destroy(run->params);
    evs_context_destroy(run->context);
}

static evs_status perform(const TestJob *job, Run *run) {
    const Region box = region_box(0.002, 0.2, -0.3, 0.3);
    evs_context *context = run->context;
    if (job->model) TRY(evs_params_set_model(context, run->params, job->model));
    for (size_t i = 0; job->settings[i].key; i++)
        TRY(evs_params_set(context, run->params, job->settings[i].key, job->settings[i].value));
    TRY(engine_choose(&context->engine, 0, &context->fault));
    double start = clock_seconds();
    if (job->model && job->size) {
        TRY(evs_map_create(context, run->params, &box, 1, (const char *[]){"Ea"}, (double[]){3, 7},
                           &job->size, &run->map));
        TRY(evs_map_rows(run->map, 0, job->size, &run->result));
    } else {
        TRY(job->model ? evs_detonation_create(context, run->params, &run->problem)
                       : create_wells(context, job->size, &run->problem));
        TRY(evs_roots(run->problem, &box, &run->result));
    }
    run->seconds = clock_seconds() - start;
    return EVS_OK;
}

static evs_status run_job(evs_context *parent, Backend backend, const TestJob *job, Run *run) {
    run->context = evs_context_create();
    run->params = evs_params_create();
    if (!run->context || !run->params) return FAIL_MEMORY(&parent->fault);
    Engine *engine = &run->context->engine;
    engine->wanted = backend;
    engine->simd = parent->engine.simd;
    engine->threads = parent->engine.threads;
    engine->device = parent->engine.device;
    run->context->fault.stop = parent->fault.stop;
    evs_status status = perform(job, run);
    if (status) return FAIL(&parent->fault, status, "%s: %s", job->name, evs_context_message(run->context));
    /* The wells' far fields are smooth in the box. */
    if (engine->kato_steps_given_up)
        return FAIL(&parent->fault, EVS_DEVICE_FAILURE,
                    "%s: the device failed to find the far field at %ld nodes", job->name,
                    (long)engine->kato_steps_given_up);
    return EVS_OK;
}

/* The largest difference in the zeros, or in a map's counts and growth rates. */
static double difference(const evs_result *one, const evs_result *other) {
    static const char *const FIELDS[][2] = {
        {"roots", "re"}, {"roots", "im"}, {"rows", "count"}, {"rows", "growth"}};
    double largest = 0;
    for (size_t i = 0; i < LENGTH(FIELDS); i++) {
        size_t count = evs_result_length(one, FIELDS[i][0]);
        if (count != evs_result_length(other, FIELDS[i][0])) return INFINITY;
        for (size_t j = 0; j < count; j++) {
            char path[64];
            snprintf(path, sizeof path, "%s/%zu/%s", FIELDS[i][0], j, FIELDS[i][1]);
            double a = evs_result_number(one, path), b = evs_result_number(other, path);
            largest = isnan(a) != isnan(b) ? INFINITY : fmax(largest, fabs(a - b));
        }
    }
    return largest;
}

evs_status selftest_jobs(evs_context *context, evs_result *result, bool *passed) {
    json_t *rows = record_put(result, result->root, "jobs", json_array());
    for (const TestJob *job = JOBS; job < JOBS + LENGTH(JOBS); job++) {
        SCOPED_BY(run_free) Run cpu = {0};
        SCOPED_BY(run_free) Run gpu = {0};
        TRY(run_job(context, BACKEND_CPU, job, &cpu));
        evs_status status = run_job(context, BACKEND_CUDA, job, &gpu);
        if (status == EVS_CANCELLED || status == EVS_NO_MEMORY) return status;
        if (status) record_warn(result, "%s", context->fault.text);
        double error = status ? NAN : difference(cpu.result, gpu.result);
        bool agrees = error <= cpu.context->tol;
        *passed &= agrees;
        record_append(result, rows,
                      json_pack("{s:s, s:s, s:o, s:o}", "job", job->name, "status", agrees ? "ok" : "FAILED",
                                "error", record_real(error), "speed_against_cpu",
                                record_real(cpu.seconds / gpu.seconds)));
    }
    return EVS_OK;
}
