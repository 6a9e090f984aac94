/* The share of a job on `cpu` that would stay on the host under `cuda`: all but the kernels of the nodes.
 * This is measured on the CPU, and says nothing of a GPU's speed. */
#include "measure.h"

#include "base/clock.h"

#include <stdio.h>

/* The host repeats two nodes in this many, as a check of the device. */
enum { SCAN_NODES = 1 << 20, AUDIT_STRIDE = 1024 };

static const Simd *real_simd;
static double kernel_seconds;

static void timed_evaluate(const Plan *plan, const Point *nodes, const Point *frames, int count,
                           Point *values) {
    double start = clock_seconds();
    real_simd->evaluate(plan, nodes, frames, count, values);
    /* A plan's own few nodes are the host's on any back end. */
    if (count > 2) kernel_seconds += clock_seconds() - start;
}

static void run_map(evs_context *context) {
    evs_map *map;
    evs_result *result;
    must(evs_map_create(context, NULL, NULL, 2, (const char *[]){"viscosity", "Ea"},
                        (double[]){0.05, 0.4, 2, 8}, (size_t[]){8, 16}, &map),
         context);
    must(evs_map_rows(map, 0, 128, &result), context);
    evs_result_destroy(result);
    evs_map_destroy(map);
}

static void run_track(evs_context *context) {
    evs_result *result;
    must(evs_track(context, NULL, NULL, "Ea", 2, 8, 0, &result), context);
    evs_result_destroy(result);
}

/* As the command does it, with the same bytes written. */
static void run_scan(evs_context *context) {
    enum { CHUNK = 1 << 17 };
    static Point chunk[2][CHUNK];
    Region region = region_default();
    evs_problem *problem = open_wave(context, 5, 0.1);
    FILE *file = tmpfile();
    for (size_t first = 0; first < SCAN_NODES && file; first += CHUNK) {
        evs_region_nodes(&region, SCAN_NODES, first, CHUNK, (double *)chunk[0]);
        must(evs_eval(problem, CHUNK, (double *)chunk[0], (double *)chunk[1]), context);
        fwrite(chunk, sizeof chunk, 1, file);
    }
    if (file) fclose(file);
    evs_problem_destroy(problem);
    kernel_seconds *= 1 - 2.0 / AUDIT_STRIDE;
}

void measure_host_shares(void) {
    static const struct {
        const char *name;
        void (*run)(evs_context *context);
    } JOBS[] = {{"map of 128 waves", run_map}, {"track", run_track}, {"scan to npy", run_scan}};
    for (size_t i = 0; i < LENGTH(JOBS); i++) {
        evs_context *context = open_context("cpu", 1e-6, 1);
        real_simd = context->engine.simd;
        Simd timed = *real_simd;
        timed.evaluate = timed_evaluate;
        context->engine.simd = &timed;
        kernel_seconds = 0;
        double start = clock_seconds();
        JOBS[i].run(context);
        record(JOBS[i].name, "cpu", "share that would stay on the host (measured on the CPU)",
               1 - kernel_seconds / (clock_seconds() - start), "ratio");
        evs_context_destroy(context);
    }
}
