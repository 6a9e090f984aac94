/* The choice of back end, and log D at a batch of nodes on it. */
#pragma once
#include "base/pool.h"
#include "cuda/module.h"
#include "plan/evaluator.h"
#include "simd.h"

#include <pthread.h>

typedef enum { BACKEND_AUTO, BACKEND_CPU, BACKEND_CUDA, BACKEND_REFERENCE } Backend;

typedef struct Engine Engine;

/* A back end is this table. The rest of the library reads it, and never asks for the name. */
typedef struct {
    const char *name;
    /* It runs the kernels on plans, which make D analytic. Otherwise it integrates each node on its own with
     * step-size control, so D is noisy at the level of the accuracy, and an evaluator has no steps. */
    bool uses_plans;
    /* It is a device that large batches repay, and it can make plans and far fields itself. */
    bool is_device;
    /* It computes in the host's SIMD lanes. */
    bool uses_simd;
    /* Writes log D at `count` nodes of one evaluator, on the calling thread. A device does so on the CPU.
     * `frames` is as in engine_values, and `stop` may be null. */
    void (*on_thread)(const Engine *engine, const Evaluator *evaluator, const Point *nodes,
                      const Point *frames, size_t count, Point *values, const atomic_int *stop);
} BackendTraits;

struct Engine {
    Backend wanted;
    _Atomic Backend
        active; /* BACKEND_AUTO until engine_choose; any thread may find that the GPU has failed */
    const Simd *simd;
    int threads, device, rank;
    bool threads_given; /* so it is an error if they cannot be had */
    Pool *pool;         /* null if there was no memory for it, which leaves one thread */
    bool exterior, wants_kato;
    double expected_nodes;

    /* What the device has delivered, by which audit.c picks its samples. */
    atomic_long panels_unchecked, coefficients_unchecked;
    atomic_bool any_plan_checked;
    atomic_long kato_steps_given_up; /* the host does them again, so no result shows them */
    pthread_mutex_t gpu_lock;        /* guards the rest, so that one thread at a time has the GPU */
    bool gpu_failed;
    enum { LIBRARIES_UNTRIED, LIBRARIES_LOADED, LIBRARIES_MISSING } libraries; /* cuBLAS and cuSOLVER */
    char note[GPU_MESSAGE_SIZE + 64]; /* why `auto` is not on the GPU, or why the moments are not */
    const GpuModule *module;
    Gpu *gpu;
    LIST(Evaluator *) residents; /* whose plans are on it */
};

void engine_init(Engine *engine);
void engine_free(Engine *engine);
/* Runs independent tasks on the engine's threads. */
evs_status engine_parallel(const Engine *engine, size_t count, PoolTask task, void *data, Fault *fault);
const char *engine_backend_name(Backend backend);
/* Those of the active back end. Before one is chosen, they are the CPU's. */
const BackendTraits *engine_backend(const Engine *engine);
/* The instruction sets that this processor runs, best first; NULL past the last. */
const Simd *engine_simd(size_t index);
/* An engine with the same threads and settings that keeps off the GPU. It is not to be freed. */
Engine engine_on_host(const Engine *engine);
/* Settles the back end for a job of about so many nodes. */
evs_status engine_choose(Engine *engine, double nodes, Fault *fault);

/* The spans follow each other from node 0. Nodes that fail get NaN. `frames` is null but for FAR_GIVEN. */
evs_status engine_values(Engine *engine, const Span *spans, size_t span_count, const Point *nodes,
                         const Point *frames, Point *values, Fault *fault);
