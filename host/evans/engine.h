/* The choice of back end, and log D at a batch of nodes on it. */
#pragma once
#include "base/pool.h"
#include "cuda/module.h"
#include "evans/evaluator.h"
#include "simd.h"

typedef enum { BACKEND_AUTO, BACKEND_CPU, BACKEND_CUDA, BACKEND_REFERENCE } Backend;

typedef struct {
    Backend wanted, active; /* `active` stays BACKEND_AUTO until engine_choose */
    const Simd *simd;
    int threads, device, rank;
    bool threads_given; /* so it is an error if they cannot be had */
    Pool *pool;         /* null if there was no memory for it, which leaves one thread */
    bool exterior, kato;
    double expected_nodes;
    bool gpu_failed;
    long panels_unchecked;            /* by the host, which repeats a contour whenever this is not negative */
    char note[GPU_MESSAGE_SIZE + 64]; /* why `auto` is not on the GPU */
    const GpuModule *module;
    Gpu *gpu;
} Engine;

void engine_init(Engine *engine);
void engine_free(Engine *engine);
/* Runs independent tasks on the engine's threads. */
evs_status engine_parallel(const Engine *engine, size_t count, PoolTask task, void *data, Fault *fault);
const char *engine_backend_name(Backend backend);
/* The instruction sets that this processor runs, best first; NULL past the last. */
const Simd *engine_simd(size_t index);
/* A copy that shares everything, but keeps off the GPU. It is not to be freed. */
Engine engine_on_host(const Engine *engine);
bool engine_uses_kato(const Engine *engine, const Model *model);
/* Settles the back end for a job of about so many nodes. */
evs_status engine_choose(Engine *engine, double nodes, Fault *fault);

/* The spans follow each other from node 0. Nodes that fail get NaN. `frames` is null but for FAR_GIVEN. */
evs_status engine_values(Engine *engine, const Span *spans, size_t span_count, const Point *nodes,
                         const Point *frames, Point *values, Fault *fault);
/* Samples and reduces the contours, one span each, on the GPU. `done` is false if the host must do it. */
evs_status engine_measure(Engine *engine, const Span *spans, PanelBatch *batch, bool *done, Fault *fault);
void engine_release(Engine *engine, Evaluator *evaluator);
