/* The device's streams, handles and buffers, and the checking of calls. */
#pragma once
#include <cuda_runtime.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "libraries.cuh"
#include "module.h"

/* As the least number of resident blocks in __launch_bounds__, this lets a kernel take as many registers as
 * it needs. Otherwise the compiler spills some to raise the occupancy. */
enum { ALL_REGISTERS = 1 };

/* It grows on demand and is then reused. */
struct Buffer {
    void *memory;
    size_t size;
};

/* Buffers from HOST_TILES on are pinned host memory. */
enum {
    TILES,
    NODES,
    GIVEN,
    KATO_STEPS,
    NODE_WORK,
    CHANGES,
    FRAMES,
    VALUES,
    SAMPLES,
    ROWS,
    HOST_TILES,
    HOST_NODES,
    HOST_GIVEN,
    HOST_KATO_STEPS,
    HOST_CHANGES,
    HOST_VALUES,
    SLOT_BUFFERS
};
enum {
    RULE,
    CONTOURS,
    PANELS,
    OWNERS,
    STATES,
    SHARES,
    HANKELS,
    LEFT_VECTORS,
    RIGHT_VECTORS,
    SINGULAR,
    INFO,
    WORKSPACE,
    PROPAGATIONS,
    HOST_RESULTS,
    HOST_PROPAGATIONS,
    HOST_STEPS,
    BATCH_BUFFERS
};

/* Two chunks are in flight, so that one's copies overlap the other's kernels. cuBLAS repeats its results only
 * if each stream has a handle of its own. */
struct Slot {
    cudaStream_t stream;
    cublasHandle_t blas;
    Buffer buffers[SLOT_BUFFERS];
    size_t first, count; /* the nodes whose values are on their way to HOST_VALUES */
};

/* One allocation that holds several plans. */
struct Slab {
    void *memory;
    size_t size, used;
    int users;
};

struct Gpu {
    int device;
    char name[256];
    double peak;
    bool complained;
    size_t plan_bytes, chunk_bytes, chunk_nodes;
    double chunk_work; /* coefficients times nodes */
    Slot slots[2];
    Slab *slab;        /* that is being filled; it counts as one of its users */
    bool is_uploading; /* plans are on their way, on the first stream */
    Libraries libraries;
    cusolverDnHandle_t solver;
    gesvdjInfo_t jacobi;
    Buffer buffers[BATCH_BUFFERS];
};

struct GpuPlan {
    Slab *slab;
    Plan *resident; /* followed by its limits, coefficients and term counts */
    Plan header;    /* what lies there */
    double work, kato_step_work;
};

static GpuStatus failure(GpuCall *call, const char *what, const char *reason) {
    /* `what` is the text of a call, of which only the function's name is kept. */
    static const char PREFIX[] = "gpu->libraries.";
    if (strncmp(what, PREFIX, sizeof PREFIX - 1) == 0) what += sizeof PREFIX - 1;
    snprintf(call->message, sizeof call->message, "%.*s: %s", (int)strcspn(what, "("), what, reason);
    return GPU_FAILED;
}

static GpuStatus check(GpuCall *call, const char *what, cudaError_t status) {
    return status == cudaSuccess ? GPU_OK : failure(call, what, cudaGetErrorString(status));
}

static GpuStatus check(GpuCall *call, const char *what, cublasStatus_t status) {
    char reason[32];
    snprintf(reason, sizeof reason, "cuBLAS status %d", (int)status);
    return status == CUBLAS_STATUS_SUCCESS ? GPU_OK : failure(call, what, reason);
}

static GpuStatus check(GpuCall *call, const char *what, cusolverStatus_t status) {
    char reason[32];
    snprintf(reason, sizeof reason, "cuSOLVER status %d", (int)status);
    return status == CUSOLVER_STATUS_SUCCESS ? GPU_OK : failure(call, what, reason);
}

static GpuStatus check(GpuCall *, const char *, GpuStatus status) {
    return status;
}

/* Needs `call` in scope. */
#define CHECK(expression)                                                                                    \
    do {                                                                                                     \
        GpuStatus checked = check(call, #expression, expression);                                            \
        if (checked) return checked;                                                                         \
    } while (0)

static cudaError_t buffer_free(Buffer *buffer, bool pinned) {
    void *memory = buffer->memory;
    *buffer = Buffer();
    return !memory ? cudaSuccess : pinned ? cudaFreeHost(memory) : cudaFree(memory);
}

template <typename Item>
static GpuStatus reserve(GpuCall *call, Buffer *buffer, bool pinned, size_t count, Item **items) {
    size_t size = count * sizeof(Item);
    if (size > buffer->size) {
        void *memory = NULL;
        size += size / 4;
        CHECK(buffer_free(buffer, pinned));
        if (pinned)
            CHECK(cudaMallocHost(&memory, size));
        else
            CHECK(cudaMalloc(&memory, size));
        buffer->memory = memory;
        buffer->size = size;
    }
    *items = (Item *)buffer->memory;
    return GPU_OK;
}

template <typename Item>
static GpuStatus reserve(GpuCall *call, Slot *slot, int which, size_t count, Item **items) {
    return reserve(call, &slot->buffers[which], which >= HOST_TILES, count, items);
}

template <typename Item>
static GpuStatus reserve(GpuCall *call, Gpu *gpu, int which, size_t count, Item **items) {
    return reserve(call, &gpu->buffers[which], which >= HOST_RESULTS, count, items);
}

/* Sends host items to a device buffer of a slot or of the GPU. */
template <typename Owner, typename Item>
static GpuStatus send(GpuCall *call, Owner *owner, int which, const Item *items, size_t count,
                      cudaStream_t stream, Item **sent) {
    CHECK(reserve(call, owner, which, count, sent));
    CHECK(cudaMemcpyAsync(*sent, items, count * sizeof(Item), cudaMemcpyHostToDevice, stream));
    return GPU_OK;
}

template <typename Arguments>
static GpuStatus launch(GpuCall *call, void (*kernel)(Arguments), dim3 blocks, dim3 threads,
                        cudaStream_t stream, Arguments arguments, size_t shared_bytes = 0) {
    void *list[] = {&arguments};
    /* CUDA 12.0 declares `const T *`, from which a function's type cannot be deduced. */
    CHECK(cudaLaunchKernel<void(Arguments)>(kernel, blocks, threads, list, shared_bytes, stream));
    return GPU_OK;
}

/* After a sticky error every call fails, and one line says it all. */
static void complain(Gpu *gpu, const char *doing, const GpuCall *call) {
    if (!gpu->complained) fprintf(stderr, "evanscan: while %s: %s\n", doing, call->message);
    gpu->complained = true;
}

/* Whatever fails here, the rest is still released; a failure is reported on standard error. */
static void device_close(Gpu *gpu) {
    GpuCall call = GpuCall();
    int failures = check(&call, "cudaSetDevice", cudaSetDevice(gpu->device));
    for (Slot &slot : gpu->slots) {
        for (int i = 0; i < SLOT_BUFFERS; i++)
            failures += check(&call, "cudaFree", buffer_free(&slot.buffers[i], i >= HOST_TILES));
        if (slot.blas) failures += check(&call, "cublasDestroy", gpu->libraries.cublasDestroy(slot.blas));
    }
    for (int i = 0; i < BATCH_BUFFERS; i++)
        failures += check(&call, "cudaFree", buffer_free(&gpu->buffers[i], i >= HOST_RESULTS));
    if (gpu->jacobi)
        failures += check(&call, "cusolverDnDestroyGesvdjInfo",
                          gpu->libraries.cusolverDnDestroyGesvdjInfo(gpu->jacobi));
    if (gpu->solver)
        failures += check(&call, "cusolverDnDestroy", gpu->libraries.cusolverDnDestroy(gpu->solver));
    for (Slot &slot : gpu->slots)
        if (slot.stream) failures += check(&call, "cudaStreamDestroy", cudaStreamDestroy(slot.stream));
    if (failures) complain(gpu, "closing the GPU", &call);
    free(gpu);
}

static GpuStatus find_peak(Gpu *gpu, const cudaDeviceProp *properties, GpuCall *call) {
    int kilohertz = 0, throttle = 1;
    CHECK(cudaDeviceGetAttribute(&kilohertz, cudaDevAttrClockRate, gpu->device));
    CHECK(cudaDeviceGetAttribute(&throttle, cudaDevAttrSingleToDoublePrecisionPerfRatio, gpu->device));
    /* The single-precision lanes of a multiprocessor, from NVIDIA's programming guide. Each does two
     * operations. */
    double lanes = 10 * properties->major + properties->minor <= 80 ? 64 : 128;
    gpu->peak = 2e3 * kilohertz * properties->multiProcessorCount * lanes / throttle;
    return GPU_OK;
}

static GpuStatus device_start(Gpu *gpu, GpuCall *call) {
    cudaDeviceProp properties;
    size_t available = 0, total = 0;
    int watchdog = 0, driver = 0;
    CHECK(cudaSetDevice(gpu->device));
    CHECK(cudaGetDeviceProperties(&properties, gpu->device));
    CHECK(cudaDeviceGetAttribute(&watchdog, cudaDevAttrKernelExecTimeout, gpu->device));
    CHECK(cudaMemGetInfo(&available, &total));
    CHECK(cudaDriverGetVersion(&driver));
    CHECK(find_peak(gpu, &properties, call));
    snprintf(gpu->name, sizeof gpu->name, "%.200s, driver for CUDA %d.%d", properties.name, driver / 1000,
             driver % 1000 / 10);
    /* Plans may take a quarter of the memory, and the two slots and the propagations an eighth each. The rest
     * is for the moments and the libraries. Under a display's watchdog, a chunk is sized to take about half a
     * second at 50 GFLOP/s, which the slowest supported cards pass. */
    gpu->plan_bytes = available / 4;
    gpu->chunk_bytes = available / 8;
    gpu->chunk_work = watchdog ? 5e9 : 5e10;
    const char *limit = getenv("EVANSCAN_GPU_CHUNK");
    gpu->chunk_nodes = limit ? strtoul(limit, NULL, 10) : 0;
    if (!gpu->chunk_nodes || gpu->chunk_nodes > 1 << 20) gpu->chunk_nodes = 1 << 16;
    for (Slot &slot : gpu->slots) {
        cudaStream_t stream;
        CHECK(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking));
        slot.stream = stream;
    }
    return GPU_OK;
}

static GpuStatus device_open(int device, int rank, Gpu **opened, GpuCall *call) {
    int count = 0;
    CHECK(cudaGetDeviceCount(&count));
    if (device >= count || count < 1) {
        snprintf(call->message, sizeof call->message,
                 "there is no device %d: this machine has %d, numbered from 0", device < 0 ? 0 : device,
                 count);
        return GPU_FAILED;
    }
    Gpu *gpu = (Gpu *)calloc(1, sizeof(Gpu));
    if (!gpu) return failure(call, "calloc", "out of memory");
    gpu->device = device >= 0 ? device : rank % count;
    GpuStatus status = device_start(gpu, call);
    if (status)
        device_close(gpu);
    else
        *opened = gpu;
    return status;
}

static bool device_load_libraries(Gpu *gpu, GpuCall *call) {
    return libraries_load(&gpu->libraries, call->message, sizeof call->message);
}

/* The libraries are slow to start, and a scan does not need them. */
static GpuStatus device_start_libraries(Gpu *gpu, GpuCall *call) {
    for (Slot &slot : gpu->slots) {
        cublasHandle_t blas = slot.blas;
        if (!blas) CHECK(gpu->libraries.cublasCreate(&blas));
        slot.blas = blas;
        CHECK(gpu->libraries.cublasSetStream(blas, slot.stream));
    }
    cusolverDnHandle_t solver = gpu->solver;
    if (!solver) CHECK(gpu->libraries.cusolverDnCreate(&solver));
    gpu->solver = solver;
    CHECK(gpu->libraries.cusolverDnSetStream(solver, gpu->slots[0].stream));
    gesvdjInfo_t jacobi = gpu->jacobi;
    if (!jacobi) CHECK(gpu->libraries.cusolverDnCreateGesvdjInfo(&jacobi));
    gpu->jacobi = jacobi;
    return GPU_OK;
}
