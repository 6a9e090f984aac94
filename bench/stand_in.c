/* A module that stands in for the GPU's, and does its work on the CPU. As it closes it prints the seconds
 * that this work took. The rest of the command's time is what stays on the host under `cuda`, which includes
 * the copies that the real module makes to and from pinned memory. It says nothing of a GPU's speed. */
#include "backend/engine.h"
#include "contour/quadrature.h"
#include "stand_in_kato.h"

#include <stdio.h>
#include <string.h>
#include <time.h>

enum { CHUNK_NODES = 1 << 16, STEPS_PER_CALL = 32, ATTEMPTS_PER_CALL = 500 };
static const size_t ROOM = (size_t)1 << 33;
static const double PEAK = 1e13;

struct Gpu {
    const Simd *simd;
    double seconds;
    /* In place of the pinned buffers. */
    Point nodes[CHUNK_NODES], values[CHUNK_NODES], changes[SIDES * CHUNK_NODES];
    KatoStep kato_steps[CHUNK_NODES];
};

struct GpuPlan {
    Plan plan;
};

static double thread_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void stop_clock(Gpu **gpu) {
    (*gpu)->seconds += thread_seconds();
}

/* The rest of the scope counts as the device's time. */
#define ON_DEVICE(gpu)                                                                                       \
    (gpu)->seconds -= thread_seconds();                                                                      \
    SCOPED_BY(stop_clock) __attribute__((unused)) Gpu *timed = (gpu)
#define UNUSED __attribute__((unused))

static GpuStatus open_device(UNUSED int device, UNUSED int rank, Gpu **gpu, UNUSED GpuCall *call) {
    *gpu = calloc(1, sizeof **gpu);
    if (*gpu) (*gpu)->simd = engine_simd(0);
    return *gpu ? GPU_OK : GPU_FAILED;
}

static void close_device(Gpu *gpu) {
    fprintf(stderr, "stand-in: %.6f seconds\n", gpu->seconds);
    free(gpu);
}

static const char *name(UNUSED const Gpu *gpu) {
    return "a stand-in on the CPU";
}

static double peak(UNUSED const Gpu *gpu) {
    return PEAK;
}

static size_t room(UNUSED const Gpu *gpu) {
    return ROOM;
}

static void propagate_once(Gpu *gpu, Propagation *propagation) {
    ON_DEVICE(gpu);
    gpu->simd->propagation(propagation);
}

static GpuStatus propagate_all(Gpu *gpu, Propagation *const *propagations, size_t count, GpuSink sink,
                               UNUSED GpuCall *call) {
    for (size_t i = 0; i < count; i++) {
        Propagation own = *propagations[i];
        size_t table_size = (size_t)own.cells * TABLE_TERMS * own.width;
        own.room = STEPS_PER_CALL * propagation_step_size(&own, SERIES_TERMS);
        own.attempts_per_call = ATTEMPTS_PER_CALL;
        SCOPED double *space = memory_unset(own.layout.size + own.room + table_size, sizeof *space);
        if (!space) return GPU_FAILED;
        own.work = space;
        own.output = space + own.layout.size;
        /* The two sides share a table. */
        if (own.side == LEFT)
            own.table = memcpy(own.output + own.room, own.table, table_size * sizeof *space);
        for (GpuVerdict verdict = GPU_GO_ON;
             own.state.status == PROPAGATION_UNFINISHED && verdict == GPU_GO_ON;) {
            propagate_once(gpu, &own);
            propagations[i]->state = own.state;
            verdict = sink.collect(sink.data, i, own.output);
        }
    }
    return GPU_OK;
}

/* A driver sends pageable memory through a pinned buffer of its own. */
static void stage(Gpu *gpu, const double *numbers, size_t count) {
    size_t piece = (size_t)2 * CHUNK_NODES;
    for (size_t first = 0; first < count; first += piece)
        memcpy(gpu->nodes, numbers + first, size_min(piece, count - first) * sizeof *numbers);
}

static GpuStatus upload(Gpu *gpu, const Plan *plan, GpuPlan **resident, UNUSED GpuCall *call) {
    stage(gpu, plan->coefficients, plan->coefficient_count);
    *resident = malloc(sizeof **resident);
    if (*resident) (*resident)->plan = *plan;
    return *resident ? GPU_OK : GPU_FAILED;
}

static void release(UNUSED Gpu *gpu, GpuPlan *resident) {
    free(resident);
}

static void integrate(const Gpu *gpu, const Plan *plan, const Point *nodes, const Point *frames, size_t count,
                      Point *values) {
    size_t lanes = gpu->simd->lanes, per_node = (size_t)SIDES * plan->n * plan->k;
    for (size_t i = 0; i < count; i += lanes)
        gpu->simd->evaluate(plan, nodes + i, frames ? frames + i * per_node : NULL,
                            (int)size_min(lanes, count - i), values + i);
}

/* Finds each node's frames as a thread of the device does, and integrates them. */
static bool kato_step_chunk(Gpu *gpu, const Plan *plan, size_t count) {
    ON_DEVICE(gpu);
    size_t per_node = (size_t)SIDES * plan->n * plan->k;
    SCOPED Point *frames = memory_unset(count * (per_node + 1), sizeof *frames);
    Point *log_radii = frames + count * per_node;
    if (!frames ||
        !stand_in_kato_steps(plan, gpu->nodes, gpu->kato_steps, count, frames, log_radii, gpu->changes))
        return false;
    integrate(gpu, plan, gpu->nodes, frames, count, gpu->values);
    for (size_t i = 0; i < count; i++)
        gpu->values[i] = to_point(from_point(gpu->values[i]) + from_point(log_radii[i]));
    return true;
}

static void evaluate_chunk(Gpu *gpu, const Plan *plan, const Point *frames, size_t count) {
    ON_DEVICE(gpu);
    integrate(gpu, plan, gpu->nodes, frames, count, gpu->values);
}

static GpuStatus evaluate(Gpu *gpu, const GpuSpan *spans, size_t span_count, const NodeBatch *batch,
                          GpuCall *call) {
    size_t unaudited = 0;
    for (const GpuSpan *span = spans; span < spans + span_count; span++) {
        const Plan *plan = &span->plan->plan;
        for (size_t first = span->first, end = first + span->count; first < end; first += CHUNK_NODES) {
            size_t count = size_min(CHUNK_NODES, end - first);
            memcpy(gpu->nodes, batch->nodes + first, count * sizeof(Point));
            if (batch->kato_steps) {
                memcpy(gpu->kato_steps, batch->kato_steps + first, count * sizeof(KatoStep));
                if (!kato_step_chunk(gpu, plan, count)) return GPU_FAILED;
                memcpy(batch->changes + first * SIDES, gpu->changes, count * SIDES * sizeof(Point));
            } else
                evaluate_chunk(gpu, plan,
                               batch->frames ? batch->frames + first * SIDES * plan->n * plan->k : NULL,
                               count);
            memcpy(batch->values + first, gpu->values, count * sizeof(Point));
            for (unaudited += count; unaudited >= CHUNK_NODES; unaudited -= CHUNK_NODES)
                call->meanwhile(call->audit, CHUNK_NODES);
        }
    }
    call->meanwhile(call->audit, unaudited);
    return GPU_OK;
}

static GpuStatus measure(Gpu *gpu, const GpuSpan *spans, PanelBatch *batch, UNUSED GpuCall *call) {
    ON_DEVICE(gpu);
    size_t count = batch->panel_count * PANEL_NODES;
    SCOPED Point *nodes = memory_unset(2 * count, sizeof *nodes);
    if (!nodes) return GPU_FAILED;
    quadrature_nodes(batch, nodes);
    for (const GpuSpan *span = spans; span < spans + batch->contour_count; span++)
        integrate(gpu, &span->plan->plan, nodes + span->first, NULL, span->count,
                  nodes + count + span->first);
    quadrature_reduce(batch, nodes + count);
    return GPU_OK;
}

static bool load_libraries(Gpu *gpu, GpuCall *call) {
    (void)gpu, (void)call;
    return true;
}

__attribute__((visibility("default"))) const GpuModule evs_gpu_module = {
    GPU_MODULE_VERSION, open_device, close_device, name,     peak,           room,
    propagate_all,      upload,      release,      evaluate, load_libraries, measure};
