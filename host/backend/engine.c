/* Chooses the back end, and sends batches of nodes to it. A failed GPU hands over to the CPU. */
#include "backend/engine.h"

#include "backend/device.h"
#include "backend/reference.h"
#include "base/point.h"

#include <stdio.h>

/* Starting a GPU takes about a second, in which a few cores do this many nodes. */
static const double GPU_BREAK_EVEN = 3e5;
/* The kernel's operations a second in each SIMD lane of a core, and the fraction of a card's peak that it is
 * taken to reach. */
static const double LANE_RATE = 4e9, FRACTION_OF_PEAK = 0.5;

void engine_init(Engine *engine) {
    *engine = (Engine){.simd = engine_simd(0),
                       .threads = default_threads(),
                       .device = -1,
                       .pool = pool_create(),
                       .gpu_lock = PTHREAD_MUTEX_INITIALIZER};
}

void engine_free(Engine *engine) {
    if (engine->gpu) engine->module->close(engine->gpu);
    engine->gpu = NULL;
    free(engine->residents.at);
    pool_free(&engine->pool);
}

evs_status engine_parallel(const Engine *engine, size_t count, PoolTask task, void *data, Fault *fault) {
    return pool_run(engine->pool, engine->threads, engine->threads_given, count, task, data, fault);
}

Engine engine_on_host(const Engine *engine) {
    Backend active = engine->active == BACKEND_REFERENCE ? BACKEND_REFERENCE : BACKEND_CPU;
    return (Engine){active,
                    active,
                    engine->simd,
                    engine->threads,
                    .threads_given = engine->threads_given,
                    .pool = engine->pool,
                    .exterior = engine->exterior,
                    .wants_kato = engine->wants_kato};
}

static const Point *frames_from(const Evaluator *evaluator, const Point *frames, size_t node) {
    return frames ? frames + node * SIDES * evaluator->plan.n * evaluator->plan.k : NULL;
}

static void simd_values(const Engine *engine, const Evaluator *evaluator, const Point *nodes,
                        const Point *frames, size_t count, Point *values, const atomic_int *stop) {
    size_t lanes = engine->simd->lanes;
    for (size_t i = 0; i < count && !(stop && atomic_load(stop)); i += lanes)
        engine->simd->evaluate(&evaluator->plan, nodes + i, frames_from(evaluator, frames, i),
                               (int)size_min(lanes, count - i), values + i);
}

static void reference_values(const Engine *engine, const Evaluator *evaluator, const Point *nodes,
                             const Point *frames, size_t count, Point *values, const atomic_int *stop) {
    for (size_t i = 0; i < count && !(stop && atomic_load(stop)); i++)
        values[i] =
            to_point(reference_value(evaluator, engine->exterior, from_point(nodes[i]),
                                     (const double complex *)frames_from(evaluator, frames, i), stop));
}

static const BackendTraits BACKENDS[] = {
    [BACKEND_AUTO] = {.name = "auto"},
    [BACKEND_CPU] = {"cpu", .uses_plans = true, .uses_simd = true, .on_thread = simd_values},
    [BACKEND_CUDA] = {"cuda", .uses_plans = true, .is_device = true, .on_thread = simd_values},
    [BACKEND_REFERENCE] = {"reference", .on_thread = reference_values}};

const char *engine_backend_name(Backend backend) {
    return BACKENDS[backend].name;
}

const BackendTraits *engine_backend(const Engine *engine) {
    Backend active = engine->active;
    return &BACKENDS[active == BACKEND_AUTO ? BACKEND_CPU : active];
}

const Simd *engine_simd(size_t index) {
    const Simd *usable[3];
    size_t count = 0;
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl"))
        usable[count++] = &SIMD_AVX512;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) usable[count++] = &SIMD_AVX2;
#endif
    usable[count++] = &SIMD_PORTABLE;
    return index < count ? usable[index] : NULL;
}

/* Many cores beat a card whose double precision is throttled. */
static void compare_rates(Engine *engine) {
    double peak = engine->module->peak(engine->gpu);
    if (engine->wanted != BACKEND_AUTO || engine->device >= 0 ||
        FRACTION_OF_PEAK * peak >= LANE_RATE * engine->simd->lanes * engine->threads)
        return;
    engine->active = BACKEND_CPU;
    snprintf(engine->note, sizeof engine->note,
             "%d threads should be faster than this GPU's %.2g TFLOP/s in double precision", engine->threads,
             peak / 1e12);
}

evs_status engine_choose(Engine *engine, double nodes, Fault *fault) {
    if (engine->exterior && engine->wanted != BACKEND_REFERENCE && engine->wanted != BACKEND_AUTO)
        return FAIL(fault, EVS_BAD_INPUT,
                    "method exterior and backend %s conflict: it runs on reference alone",
                    engine_backend_name(engine->wanted));
    engine->active = engine->exterior ? BACKEND_REFERENCE : engine->wanted;
    if (engine->active == BACKEND_AUTO) {
        bool worth_it =
            engine->gpu || engine->device >= 0 || fmax(nodes, engine->expected_nodes) >= GPU_BREAK_EVEN;
        engine->active = worth_it && !engine->gpu_failed ? BACKEND_CUDA : BACKEND_CPU;
        if (!engine->gpu_failed && engine->libraries != LIBRARIES_MISSING)
            snprintf(engine->note, sizeof engine->note, "%s",
                     worth_it ? "" : "the job is too small to repay starting a GPU");
    }
    if (engine->active != BACKEND_CUDA) return EVS_OK;
    TRY(device_open(engine, fault));
    if (engine->active == BACKEND_CUDA) compare_rates(engine);
    return EVS_OK;
}

/* Nodes in blocks of one lane's worth. */
typedef struct {
    const Engine *engine;
    const Span *blocks;
    const Point *nodes, *frames;
    Point *values;
    const atomic_int *stop;
} HostBatch;

static void evaluate_block(void *data, size_t index) {
    const HostBatch *batch = data;
    const Engine *engine = batch->engine;
    Span block = batch->blocks[index];
    engine_backend(engine)->on_thread(engine, block.evaluator, batch->nodes + block.first,
                                      frames_from(block.evaluator, batch->frames, block.first), block.count,
                                      batch->values + block.first, batch->stop);
}

static evs_status host_values(const Engine *engine, const Span *spans, size_t span_count, const Point *nodes,
                              const Point *frames, Point *values, Fault *fault) {
    size_t lanes = engine_backend(engine)->uses_plans ? engine->simd->lanes : 1;
    SCOPED LIST(Span) blocks = {0};
    for (size_t i = 0; i < span_count; i++)
        for (size_t done = 0; done < spans[i].count; done += lanes)
            PUSH(blocks,
                 ((Span){spans[i].evaluator, spans[i].first + done, size_min(lanes, spans[i].count - done)}),
                 fault);
    TRY(engine_parallel(engine, blocks.count, evaluate_block,
                        &(HostBatch){engine, blocks.at, nodes, frames, values, fault->stop}, fault));
    return fault_poll(fault);
}

evs_status engine_values(Engine *engine, const Span *spans, size_t span_count, const Point *nodes,
                         const Point *frames, Point *values, Fault *fault) {
    bool done;
    TRY(device_values(engine, spans, span_count, &(NodeBatch){nodes, frames, .values = values}, &done,
                      fault));
    return done ? EVS_OK : host_values(engine, spans, span_count, nodes, frames, values, fault);
}
