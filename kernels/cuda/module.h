/* The CUDA back end as the library sees it: one table of functions, in a module that is loaded at run time.
 */
#pragma once
#include "../evaluate/kato_step.h"
#include "../evaluate/moments.h"
#include "../propagator/propagation.h"

#include <stdbool.h>

#ifdef __cplusplus
extern "C" {
#endif

enum { GPU_MODULE_VERSION = 9, GPU_MESSAGE_SIZE = 256 };
/* GPU_WRONG is for a call that went through, but delivered what cannot be right. */
typedef enum { GPU_OK, GPU_FAILED, GPU_STOPPED, GPU_WRONG } GpuStatus;

typedef struct Gpu Gpu;
typedef struct GpuPlan GpuPlan;

typedef struct {
    const GpuPlan *plan;
    size_t first, count;
} GpuSpan;

/* Polled between chunks. A failed call leaves its reason in `message`. */
typedef struct {
    int (*should_stop)(const void *data);
    const void *data;
    char message[GPU_MESSAGE_SIZE];
    /* If not null, this is called while the device has a chunk of values, with the number of its nodes. */
    void (*meanwhile)(void *audit, size_t count);
    void *audit;
} GpuCall;

typedef enum { GPU_GO_ON, GPU_ABANDON, GPU_GARBAGE } GpuVerdict;

/* Takes the output of propagation number `index`, each time that its state has been brought up to date. */
typedef struct {
    GpuVerdict (*collect)(const void *data, size_t index, const double *output);
    const void *data;
} GpuSink;

typedef struct {
    int version;
    /* With a negative `device`, the ranks of a job take the devices in turn. */
    GpuStatus (*open)(int device, int rank, Gpu **gpu, GpuCall *call);
    void (*close)(Gpu *gpu);
    const char *(*name)(const Gpu *gpu);
    double (*peak)(const Gpu *gpu); /* operations a second, in double precision */
    size_t (*room)(const Gpu *gpu); /* the bytes that resident plans may take */
    /* Runs the propagations from start to end. Their work space and output are the device's own. */
    GpuStatus (*propagate)(Gpu *gpu, Propagation *const *propagations, size_t count, GpuSink sink,
                           GpuCall *call);
    GpuStatus (*upload)(Gpu *gpu, const Plan *plan, GpuPlan **resident, GpuCall *call);
    void (*release)(Gpu *gpu, GpuPlan *resident);
    /* The spans follow each other from node 0. */
    GpuStatus (*values)(Gpu *gpu, const GpuSpan *spans, size_t span_count, const NodeBatch *batch,
                        GpuCall *call);
    /* Loads what `measure` needs. If it cannot, the call's message says why, and all else still works. */
    bool (*load_libraries)(Gpu *gpu, GpuCall *call);
    /* `spans` holds one for each contour, counted in nodes. On failure the batch is unchanged. */
    GpuStatus (*measure)(Gpu *gpu, const GpuSpan *spans, PanelBatch *batch, GpuCall *call);
} GpuModule;

#ifdef __cplusplus
}
#endif
