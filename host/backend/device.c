/* Sends batches to the CUDA module in parts that fit, and has the host check what comes back. */
#include "backend/device.h"

#include "backend/audit.h"
#include "backend/audit_nodes.h"
#include "base/module.h"
#include "base/platform.h"

#include <stdint.h>
#include <stdio.h>
#include <string.h>

static const char MODULE_VARIABLE[] = "EVANSCAN_CUDA_MODULE";

/* Where the library lies, and its modules with it. Constant once the library is loaded. */
static char library_folder[PATH_MAX];

__attribute__((constructor)) static void find_library_folder(void) {
    module_folder(library_folder, library_folder);
}

static int should_stop(const void *data) {
    const atomic_int *stop = data;
    return stop && atomic_load(stop);
}

static GpuCall gpu_call(const Fault *fault) {
    return (GpuCall){.should_stop = should_stop, .data = (const void *)fault->stop};
}

static void unlock(Engine **engine) {
    pthread_mutex_unlock(&(*engine)->gpu_lock);
}

static Engine *lock(Engine *engine) {
    pthread_mutex_lock(&engine->gpu_lock);
    return engine;
}

/* Holds the lock to the end of the scope. */
#define HOLD_GPU(engine) SCOPED_BY(unlock) __attribute__((unused)) Engine *holder = lock(engine)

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
    /* The module is large, and `auto` should not load it just to learn that there is no driver. */
    if (engine->wanted == BACKEND_AUTO && !getenv(MODULE_VARIABLE) && !platform_has_nvidia_driver()) {
        snprintf(call->message, sizeof call->message, "no NVIDIA driver is installed");
        return GPU_FAILED;
    }
    engine->module = module_symbol(
        library_folder,
        (Module){PLATFORM_MODULE_FILE("evanscan_cuda"), MODULE_VARIABLE, "evs_gpu_module", false},
        call->message, sizeof call->message);
    if (!engine->module) return GPU_FAILED;
    if (engine->module->version == GPU_MODULE_VERSION)
        return engine->module->open(engine->device, engine->rank, &engine->gpu, call);
    snprintf(call->message, sizeof call->message, "the CUDA module belongs to another release");
    return GPU_FAILED;
}

evs_status device_open(Engine *engine, Fault *fault) {
    HOLD_GPU(engine);
    GpuCall call = gpu_call(fault);
    return gpu_outcome(engine, open_gpu(engine, &call), &call, fault);
}

evs_status device_reject(Engine *engine, Fault *fault) {
    HOLD_GPU(engine);
    GpuCall call = {.message = "it delivered wrong results, by the host's check of a sample"};
    return gpu_outcome(engine, GPU_FAILED, &call, fault);
}

static GpuVerdict collect_steps(const void *data, size_t index, const double *output) {
    PlanBuilder *builder = ((PlanBuilder *const *)data)[index];
    if (!audit_steps(&builder->propagation, output)) return GPU_GARBAGE;
    builder->outcome.status = builder_collect(builder, output, &builder->outcome.fault);
    return builder->outcome.status ? GPU_ABANDON : GPU_GO_ON;
}

/* `sent` stays as it is if another thread has given the GPU up. */
static evs_status send_propagations(Engine *engine, PlanBuilder *const *builders, Propagation **propagations,
                                    size_t count, GpuStatus *sent, Fault *fault) {
    HOLD_GPU(engine);
    if (engine->active != BACKEND_CUDA) return EVS_OK;
    GpuCall call = gpu_call(fault);
    *sent = engine->module->propagate(engine->gpu, propagations, count, (GpuSink){collect_steps, builders},
                                      &call);
    return *sent == GPU_WRONG ? EVS_OK : gpu_outcome(engine, *sent, &call, fault);
}

evs_status device_propagate(Engine *engine, PlanBuilder *const *builders, size_t count, bool *done,
                            Fault *fault) {
    SCOPED Propagation **propagations = NULL;
    NEW(propagations, count, fault);
    for (size_t i = 0; i < count; i++) propagations[i] = &builders[i]->propagation;
    GpuStatus sent = GPU_FAILED;
    TRY(send_propagations(engine, builders, propagations, count, &sent, fault));
    *done = sent == GPU_OK;
    return sent == GPU_WRONG ? device_reject(engine, fault) : EVS_OK;
}

static size_t plan_bytes(const Evaluator *evaluator) {
    return sizeof(Plan) + evaluator->plan.coefficient_count * sizeof(double);
}

static void evict(Engine *engine, size_t index) {
    Evaluator *evaluator = engine->residents.at[index];
    engine->module->release(engine->gpu, evaluator->resident);
    evaluator->resident = NULL;
    engine->residents.at[index] = engine->residents.at[--engine->residents.count];
}

void device_release(Engine *engine, Evaluator *evaluator) {
    if (!engine->gpu) return;
    HOLD_GPU(engine);
    for (size_t i = 0; evaluator->resident; i++)
        if (engine->residents.at[i] == evaluator) evict(engine, i);
}

/* A plan is uploaded on first use, and stays until it is freed or its room is needed. */
static GpuStatus upload(Engine *engine, const Span *spans, size_t count, GpuSpan *resident, GpuCall *call) {
    size_t bytes = 0;
    for (size_t i = 0; i < engine->residents.count; i++) bytes += plan_bytes(engine->residents.at[i]);
    for (size_t i = 0; i < count; i++)
        if (!spans[i].evaluator->resident && (!i || spans[i].evaluator != spans[i - 1].evaluator))
            bytes += plan_bytes(spans[i].evaluator);
    while (bytes > engine->module->room(engine->gpu) && engine->residents.count) evict(engine, 0);
    for (size_t i = 0; i < count; i++) {
        Evaluator *evaluator = spans[i].evaluator;
        if (!evaluator->resident) {
            if (engine->module->upload(engine->gpu, &evaluator->plan, &evaluator->resident, call))
                return GPU_FAILED;
            engine->residents.at[engine->residents.count++] = evaluator;
        }
        resident[i] = (GpuSpan){evaluator->resident, spans[i].first - spans[0].first, spans[i].count};
    }
    return GPU_OK;
}

/* How many of the spans, and at least one, have plans that fit on the device together. */
static size_t spans_that_fit(const Engine *engine, const Span *spans, size_t count) {
    size_t fitting = 0;
    for (size_t bytes = 0; fitting < count; fitting++) {
        if (!fitting || spans[fitting].evaluator != spans[fitting - 1].evaluator)
            bytes += plan_bytes(spans[fitting].evaluator);
        if (fitting && bytes > engine->module->room(engine->gpu)) break;
    }
    return fitting;
}

/* Nodes with their values, or else contours. */
typedef struct {
    const NodeBatch *nodes;
    PanelBatch *batch;
} Request;

/* Contours from number `first` on, as a batch of their own. */
static GpuStatus measure_part(Engine *engine, const GpuSpan *resident, const PanelBatch *whole, size_t first,
                              size_t count, GpuCall *call) {
    Contour *contours = whole->contours + first;
    size_t skipped = contours->first,
           panels = contours[count - 1].first + contours[count - 1].count - skipped;
    PanelBatch part = {whole->rule, contours, count, whole->panels + skipped, whole->states + skipped,
                       panels};
    for (size_t i = 0; i < count; i++) contours[i].first -= skipped;
    GpuStatus status = engine->module->measure(engine->gpu, resident, &part, call);
    for (size_t i = 0; i < count; i++) contours[i].first += skipped;
    return status;
}

static GpuStatus evaluate_part(Engine *engine, const GpuSpan *resident, const Span *spans, size_t count,
                               NodeBatch part, GpuCall *call) {
    const Plan *plan = &spans->evaluator->plan;
    part.nodes += spans->first;
    part.values += spans->first;
    if (part.frames) part.frames += spans->first * SIDES * plan->n * plan->k;
    if (part.kato_steps) {
        part.kato_steps += spans->first;
        part.changes += spans->first * SIDES;
    }
    return engine->module->values(engine->gpu, resident, count, &part, call);
}

static evs_status send_spans(Engine *engine, const Span *spans, size_t count, Request request, GpuCall *call,
                             bool *done, Fault *fault) {
    HOLD_GPU(engine);
    if (engine->active != BACKEND_CUDA) return EVS_OK;
    SCOPED GpuSpan *resident = NULL;
    NEW(resident, count, fault);
    RESERVE(engine->residents, engine->residents.count + count, fault);
    GpuStatus status = GPU_OK;
    for (size_t first = 0, part = 0; first < count && !status; first += part) {
        part = spans_that_fit(engine, spans + first, count - first);
        status = upload(engine, spans + first, part, resident, call);
        if (!status)
            status = request.batch
                         ? measure_part(engine, resident, request.batch, first, part, call)
                         : evaluate_part(engine, resident, spans + first, part, *request.nodes, call);
    }
    *done = !status;
    return gpu_outcome(engine, status, call, fault);
}

evs_status device_values(Engine *engine, const Span *spans, size_t span_count, const NodeBatch *batch,
                         bool *done, Fault *fault) {
    *done = false;
    if (engine->active != BACKEND_CUDA) return EVS_OK;
    SCOPED_BY(node_audit_free) NodeAudit audit = node_audit(engine, spans, span_count, batch, fault);
    GpuCall call = gpu_call(fault);
    call.meanwhile = node_audit_foresee;
    call.audit = &audit;
    bool wrong = false;
    TRY(send_spans(engine, spans, span_count, (Request){.nodes = batch}, &call, done, fault));
    if (*done) TRY(node_audit_judge(&audit, &wrong, fault));
    *done &= !wrong;
    return wrong ? device_reject(engine, fault) : EVS_OK;
}

static bool can_reduce_moments(Engine *engine, const Fault *fault) {
    HOLD_GPU(engine);
    GpuCall call = gpu_call(fault);
    if (engine->libraries != LIBRARIES_UNTRIED) return engine->libraries == LIBRARIES_LOADED;
    bool loaded = engine->module->load_libraries(engine->gpu, &call);
    engine->libraries = loaded ? LIBRARIES_LOADED : LIBRARIES_MISSING;
    if (!loaded)
        snprintf(engine->note, sizeof engine->note, "the host reduces the moments: %s", call.message);
    return loaded;
}

evs_status device_measure(Engine *engine, const Span *spans, PanelBatch *batch, bool *done, Fault *fault) {
    *done = false;
    if (engine->active != BACKEND_CUDA || !can_reduce_moments(engine, fault)) return EVS_OK;
    SCOPED Contour *before = NULL;
    NEW(before, batch->contour_count, fault);
    memcpy(before, batch->contours, batch->contour_count * sizeof *before);
    GpuCall call = gpu_call(fault);
    bool wrong = false;
    TRY(send_spans(engine, spans, batch->contour_count, (Request){.batch = batch}, &call, done, fault));
    if (*done) TRY(audit_moments(engine, spans, before, batch, &wrong, fault));
    *done &= !wrong;
    if (!*done) memcpy(batch->contours, before, batch->contour_count * sizeof *before);
    return wrong ? device_reject(engine, fault) : EVS_OK;
}
