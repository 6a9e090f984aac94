/* Each usable back end against the reference. */
#include "api/selftest.h"

#include "base/clock.h"
#include "model/gas/detonation.h"

enum { COMPARED = 24, TIMED = 2048, TIMED_ON_GPU = 32768 };

static const struct {
    const char *name;
    size_t kind;
    double Ea, viscosity;
} WAVES[] = {{"rns Ea=5 viscosity=0.1", 0, 5, 0.1},
             {"rns Ea=6 viscosity=0.025", 0, 6, 0.025},
             {"znd Ea=5", 1, 5, 0.1}};

typedef struct {
    Point values[COMPARED];
    double nodes_per_second;
    double spread; /* the most by which the timed values differ from those that were compared */
    int count;     /* of zeros within radius 1, which on a GPU exercises the moments too; -1 if not taken */
} Trial;

static evs_status run_trial(Engine *engine, size_t index, double tol, Trial *trial, Fault *fault) {
    WaveParams params = {.chosen[CHOICE_MODEL] = WAVES[index].kind};
    TRY(params_set(&params, KEY_EA, WAVES[index].Ea, fault));
    TRY(params_set(&params, KEY_VISCOSITY, WAVES[index].viscosity, fault));
    SCOPED_BY(problem_free) Problem problem = {.engine = engine};
    TRY(detonation_create(&params, &problem.model, fault));
    bool reference = engine->wanted == BACKEND_REFERENCE;
    size_t count = reference ? COMPARED : engine->wanted == BACKEND_CUDA ? TIMED_ON_GPU : TIMED;
    SCOPED Point *nodes = NULL;
    NEW(nodes, 2 * count, fault);
    Region region = region_default();
    for (size_t i = 0; i < count; i++)
        nodes[i] = region_boundary_point(&region, (double)(i % COMPARED) / COMPARED);
    Scan scan = {0};
    TRY(scan_values(&scan, &problem, (ScanOptions){.tol = tol}, nodes, COMPARED, trial->values, fault));
    Discretisation *discretisation;
    Span span = {.count = count};
    TRY(problem_discretisation(&problem, accuracy_level(tol, scan.level), &discretisation, fault));
    TRY(discretisation_evaluator(discretisation, engine, FOR_VALUES, scan.modes, region.a1, &span.evaluator,
                                 fault));
    double start = clock_seconds();
    TRY(engine_values(engine, &span, 1, nodes, NULL, nodes + count, fault));
    trial->nodes_per_second = (double)count / (clock_seconds() - start);
    for (size_t i = 0; i < count; i++) {
        double own = cabs(principal(from_point(nodes[count + i]) - from_point(trial->values[i % COMPARED])));
        trial->spread = isnan(own) ? INFINITY : fmax(trial->spread, own);
    }
    SCOPED_BY(spectrum_free)
    Spectrum spectrum = {
        .problem = &problem, .region = region_half_annulus(0, 1e-4, 1), .tol = tol, .count = -1};
    if (!reference) TRY(spectrum_find(&spectrum, fault));
    trial->count = spectrum.count;
    return EVS_OK;
}

static double ratio_error(const Trial *trial, const Trial *reference) {
    double worst = trial->spread;
    double complex constant = from_point(trial->values[0]) - from_point(reference->values[0]);
    for (int i = 1; i < COMPARED; i++)
        worst =
            fmax(worst,
                 cabs(principal(from_point(trial->values[i]) - from_point(reference->values[i]) - constant)));
    return worst;
}

/* `trials` has a row for each back end so far. */
static evs_status try_backend(evs_context *context, Engine *engine, Trial (*trials)[LENGTH(WAVES)],
                              size_t own, evs_result *result, bool *passed) {
    for (size_t w = 0; w < LENGTH(WAVES); w++) {
        Trial *trial = &trials[own][w];
        evs_status status = run_trial(engine, w, context->tol, trial, &context->fault);
        if (status != EVS_DEVICE_FAILURE) TRY(status);
        if (status) record_warn(result, "%s", context->fault.text);
        double error = status ? NAN : ratio_error(trial, &trials[0][w]);
        bool agrees = error <= 2 * context->tol && (!engine->gpu || trial->count == trials[1][w].count);
        *passed &= agrees;
        const char *device = engine->gpu ? engine->module->name(engine->gpu)
                             : own       ? engine->simd->name
                                         : "scalar";
        record_append(result, json_object_get(result->root, "rows"),
                      json_pack("{s:s, s:s, s:s, s:o, s:f, s:o}", "backend",
                                engine_backend_name(engine->wanted), "status",
                                !own     ? "baseline"
                                : agrees ? "ok"
                                         : "FAILED",
                                "wave", WAVES[w].name, "error", record_real(error), "nodes_per_second",
                                round(trial->nodes_per_second), "device", record_text(device)));
    }
    return engine->gpu ? selftest_jobs(context, result, passed) : EVS_OK;
}

evs_status evs_selftest(evs_context *context, evs_result **result) {
    static const Backend BACKENDS[] = {BACKEND_REFERENCE, BACKEND_CPU, BACKEND_CUDA};
    Fault *fault = &context->fault;
    SCOPED_BY(record_release) evs_result made = {0};
    *result = NULL;
    describe_run(&made, context, "selftest");
    json_object_del(made.root, "backend");
    json_t *rows = record_put(&made, made.root, "rows", json_array());
    record_put(&made, made.root, "threads", json_integer(context->engine.threads));
    Trial trials[LENGTH(BACKENDS)][LENGTH(WAVES)] = {0};
    bool passed = true;
    for (size_t b = 0; b < LENGTH(BACKENDS); b++) {
        SCOPED_BY(engine_free)
        Engine engine = {BACKENDS[b], .simd = context->engine.simd, .threads = context->engine.threads,
                         .device = context->engine.device, .pool = pool_create()};
        evs_status status = engine_choose(&engine, 0, fault);
        if (status && context->engine.wanted == BACKEND_CUDA) return status;
        if (status)
            record_append(&made, rows,
                          json_pack("{s:s, s:s, s:o}", "backend", "cuda", "status", "skipped", "device",
                                    record_text(fault->text)));
        else
            TRY(try_backend(context, &engine, trials, b, &made, &passed));
    }
    record_put(&made, made.root, "passed", json_boolean(passed));
    TRY(result_deliver(&made, result, fault));
    return passed ? EVS_OK
                  : FAIL(fault, EVS_UNRESOLVED, "a back end disagrees with the reference; do not use it");
}
