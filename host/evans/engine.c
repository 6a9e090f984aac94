/* Chooses the back end, and sends batches of nodes to it. A failed GPU hands over to the CPU. */
#include "evans/engine.h"

#include "base/module.h"
#include "base/point.h"
#include "evans/audit.h"
#include "evans/reference.h"

#include <dlfcn.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

/* Starting a GPU takes about a second, in which a few cores do this many nodes. */
static const double GPU_BREAK_EVEN = 3e5;
/* The kernel's operations a second in each SIMD lane of a core, and the share of a card's peak that it is
 * taken to reach. */
static const double LANE_RATE = 4e9, SHARE_OF_PEAK = 0.5;
static const char MODULE_VARIABLE[] = "EVANSCAN_CUDA_MODULE";

/* Where the library lies, and its modules with it. Constant once the library is loaded. */
static char library_folder[PATH_MAX];

__attribute__((constructor)) static void find_library_folder(void) {
    module_folder(library_folder, library_folder);
}

void engine_init(Engine *engine) {
    *engine =
        (Engine){.simd = engine_simd(0), .threads = default_threads(), .device = -1, .pool = pool_create()};
}

void engine_free(Engine *engine) {
    if (engine->gpu) engine->module->close(engine->gpu);
    engine->gpu = NULL;
    pool_free(&engine->pool);
}

evs_status engine_parallel(const Engine *engine, size_t count, PoolTask task, void *data, Fault *fault) {
    return pool_run(engine->pool, engine->threads, engine->threads_given, count, task, data, fault);
}

Engine engine_on_host(const Engine *engine) {
    Engine host = *engine;
    if (host.active == BACKEND_CUDA) host.active = BACKEND_CPU;
    return host;
}

bool engine_uses_kato(const Engine *engine, const Model *model) {
    return engine->kato || model->needs_kato;
}

const char *engine_backend_name(Backend backend) {
    static const char *const NAMES[] = {"auto", "cpu", "cuda", "reference"};
    return NAMES[backend];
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

static int should_stop(const void *data) {
    const atomic_int *stop = data;
    return stop && atomic_load(stop);
}

static GpuCall gpu_call(const Fault *fault) {
    return (GpuCall){
        .should_stop = should_stop, .data = (const void *)fault->stop, .shortest_chunk = SIZE_MAX};
}

/* `auto` goes on with the CPU and says why. */
static evs_status gpu_outcome(Engine *engine, GpuStatus status, const GpuCall *call, Fault *fault) {
    if (status == GPU_STOPPED) return FAIL(fault, EVS_CANCELLED, "interrupted");
    if (status == GPU_OK) return EVS_OK;
    if (engine->wanted == BACKEND_CUDA)
        return FAIL(fault, EVS_DEVICE_FAILURE, "the CUDA back end failed: %s; try the cpu back end",
                    call->message);
    snprintf(engine->note, sizeof engine->note, "%s: %s",
             engine->gpu ? "fell back to cpu after a GPU failure" : "no usable GPU", call->message);
    engine->gpu_failed = true;
    engine->active = BACKEND_CPU;
    return EVS_OK;
}

static GpuStatus open_gpu(Engine *engine, GpuCall *call) {
    if (engine->gpu) return GPU_OK;
    /* The module brings in some 250 MB of libraries, which `auto` should not load just to learn that there is
     * no driver. */
    if (engine->wanted == BACKEND_AUTO && !getenv(MODULE_VARIABLE) && !dlopen("libcuda.so.1", RTLD_LAZY)) {
        snprintf(call->message, sizeof call->message, "no NVIDIA driver is installed");
        return GPU_FAILED;
    }
    engine->module = module_symbol(library_folder,
                                   (Module){"libevanscan_cuda.so", MODULE_VARIABLE, "evs_gpu_module", false},
                                   call->message, sizeof call->message);
    if (!engine->module) return GPU_FAILED;
    if (engine->module->version == GPU_MODULE_VERSION)
        return engine->module->open(engine->device, engine->rank, &engine->gpu, call);
    snprintf(call->message, sizeof call->message, "the CUDA module belongs to another release");
    return GPU_FAILED;
}

/* Many cores beat a card whose double precision is throttled. */
static void compare_rates(Engine *engine) {
    double peak = engine->module->peak(engine->gpu);
    if (engine->wanted != BACKEND_AUTO || engine->device >= 0 ||
        SHARE_OF_PEAK * peak >= LANE_RATE * engine->simd->lanes * engine->threads)
        return;
    engine->active = BACKEND_CPU;
    snprintf(engine->note, sizeof engine->note,
             "%d threads should be faster than this GPU's %.2g TFLOP/s in double precision", engine->threads,
             peak / 1e12);
}

static GpuStatus disagreement(GpuCall *call) {
    snprintf(call->message, sizeof call->message,
             "it delivered wrong results, by the host's check of a sample");
    return GPU_FAILED;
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
        if (!engine->gpu_failed)
            snprintf(engine->note, sizeof engine->note, "%s",
                     worth_it ? "" : "the job is too small to repay starting a GPU");
    }
    if (engine->active != BACKEND_CUDA) return EVS_OK;
    GpuCall call = gpu_call(fault);
    GpuStatus status = open_gpu(engine, &call);
    if (!status) compare_rates(engine);
    return gpu_outcome(engine, status, &call, fault);
}

void engine_release(Engine *engine, Evaluator *evaluator) {
    if (evaluator->resident) engine->module->release(engine->gpu, evaluator->resident);
    evaluator->resident = NULL;
}

/* A plan is uploaded on first use, and stays. */
static GpuStatus upload(Engine *engine, const Span *spans, size_t count, GpuSpan *resident, GpuCall *call) {
    for (size_t i = 0; i < count; i++) {
        Evaluator *evaluator = spans[i].evaluator;
        if (!evaluator->resident &&
            engine->module->upload(engine->gpu, &evaluator->plan, &evaluator->resident, call))
            return GPU_FAILED;
        resident[i] = (GpuSpan){evaluator->resident, spans[i].first, spans[i].count};
    }
    return GPU_OK;
}

evs_status engine_measure(Engine *engine, const Span *spans, PanelBatch *batch, bool *done, Fault *fault) {
    *done = false;
    if (engine->active != BACKEND_CUDA) return EVS_OK;
    SCOPED GpuSpan *resident = NULL;
    SCOPED Contour *before = NULL;
    NEW(resident, batch->contour_count, fault);
    NEW(before, batch->contour_count, fault);
    memcpy(before, batch->contours, batch->contour_count * sizeof *before);
    GpuCall call = gpu_call(fault);
    GpuStatus status = upload(engine, spans, batch->contour_count, resident, &call);
    if (!status) status = engine->module->measure(engine->gpu, resident, batch, &call);
    bool wrong = false;
    if (!status) TRY(audit_moments(engine, spans, before, batch, &wrong, fault));
    if (wrong) {
        memcpy(batch->contours, before, batch->contour_count * sizeof *before);
        status = disagreement(&call);
    }
    *done = !status;
    return gpu_outcome(engine, status, &call, fault);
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
    const Plan *plan = &block.evaluator->plan;
    const Point *frames = batch->frames ? batch->frames + block.first * SIDES * plan->n * plan->k : NULL,
                *nodes = batch->nodes + block.first;
    if (should_stop((const void *)batch->stop)) return;
    if (engine->active == BACKEND_REFERENCE)
        batch->values[block.first] =
            to_point(reference_value(block.evaluator, engine->exterior, from_point(*nodes),
                                     (const double complex *)frames, batch->stop));
    else
        engine->simd->evaluate(plan, nodes, frames, (int)block.count, batch->values + block.first);
}

static evs_status host_values(const Engine *engine, const Span *spans, size_t span_count, const Point *nodes,
                              const Point *frames, Point *values, Fault *fault) {
    size_t lanes = engine->active == BACKEND_REFERENCE ? 1 : engine->simd->lanes;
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
    if (engine->active == BACKEND_CUDA) {
        SCOPED GpuSpan *resident = NULL;
        NEW(resident, span_count, fault);
        GpuCall call = gpu_call(fault);
        GpuStatus status = upload(engine, spans, span_count, resident, &call);
        if (!status)
            status = engine->module->values(engine->gpu, resident, span_count, nodes, frames, values, &call);
        bool wrong = false;
        if (!status)
            TRY(audit_values(engine, spans, span_count, nodes, frames, values, call.shortest_chunk, &wrong,
                             fault));
        if (wrong) status = disagreement(&call);
        TRY(gpu_outcome(engine, status, &call, fault));
        if (!status) return EVS_OK;
    }
    return host_values(engine, spans, span_count, nodes, frames, values, fault);
}
