/* The part of the CUDA runtime that the back end uses, for the host. */
#pragma once
#include <cstddef>
#include <functional>

// NOLINTBEGIN(bugprone-reserved-identifier): these are CUDA's own names
/* Exported, so that the executor of PTX can learn a kernel's name. */
#define __global__ __attribute__((visibility("default")))
#define __device__
#define __host__
#define __forceinline__ inline __attribute__((always_inline, unused))
#define __launch_bounds__(...)
/* Blocks run one after the other, and the section is poisoned between them. */
#define __shared__ static __attribute__((section("emulated_shared")))

struct dim3 {
    unsigned x, y, z;
    explicit dim3(unsigned across = 1, unsigned down = 1) : x(across), y(down), z(1) {}
};
extern dim3 threadIdx, blockIdx, blockDim;

enum cudaError_t {
    cudaSuccess,
    cudaErrorMemoryAllocation = 2,
    cudaErrorInsufficientDriver = 35,
    cudaErrorNoDevice = 100,
    cudaErrorUnknown = 999
};
enum cudaMemcpyKind { cudaMemcpyHostToDevice = 1, cudaMemcpyDeviceToHost };
enum cudaDeviceAttr {
    cudaDevAttrClockRate = 13,
    cudaDevAttrKernelExecTimeout = 17,
    cudaDevAttrSingleToDoublePrecisionPerfRatio = 87
};
enum { cudaStreamNonBlocking = 1 };
typedef struct Stream *cudaStream_t;

struct cudaDeviceProp {
    char name[256];
    int major, minor, multiProcessorCount;
};

const char *cudaGetErrorString(cudaError_t error);
cudaError_t cudaGetDeviceCount(int *count);
cudaError_t cudaSetDevice(int device);
cudaError_t cudaGetDeviceProperties(cudaDeviceProp *properties, int device);
cudaError_t cudaDeviceGetAttribute(int *value, cudaDeviceAttr attribute, int device);
cudaError_t cudaDriverGetVersion(int *version);
cudaError_t cudaMemGetInfo(size_t *available, size_t *total);
cudaError_t cudaMalloc(void **memory, size_t size);
cudaError_t cudaFree(void *memory);
cudaError_t cudaMallocHost(void **memory, size_t size);
cudaError_t cudaFreeHost(void *memory);
cudaError_t cudaStreamCreateWithFlags(cudaStream_t *stream, unsigned flags);
cudaError_t cudaStreamDestroy(cudaStream_t stream);
cudaError_t cudaStreamSynchronize(cudaStream_t stream);
cudaError_t cudaMemcpyAsync(void *to, const void *from, size_t size, cudaMemcpyKind kind,
                            cudaStream_t stream);

struct LaunchShape {
    dim3 grid, block;
    size_t shared_bytes;
};

cudaError_t emulator_launch(const void *kernel, const std::function<void()> &thread, LaunchShape shape,
                            const void *arguments, size_t size, cudaStream_t stream);
/* What a kernel would declare as extern __shared__. */
char *shared_memory();

template <typename Arguments> Arguments emulator_arguments(void (*)(Arguments), void **list) {
    return *static_cast<Arguments *>(list[0]);
}

/* Declared as in CUDA 12.0, the strictest form. */
template <typename Kernel>
cudaError_t cudaLaunchKernel(const Kernel *kernel, dim3 grid, dim3 block, void **list, size_t shared_bytes,
                             cudaStream_t stream) {
    auto arguments = emulator_arguments(kernel, list);
    return emulator_launch(
        reinterpret_cast<const void *>(kernel), [=] { kernel(arguments); }, {grid, block, shared_bytes},
        &arguments, sizeof arguments, stream);
}

void __syncthreads();
void __syncwarp(unsigned mask);
/* This thread's place in its warp. */
unsigned emulator_lane();
/* The value that lane `source` of this warp offers. A double holds any int too. */
double emulator_exchange(unsigned mask, double value, unsigned source);

template <typename Value> Value __shfl_sync(unsigned mask, Value value, int lane, int width) {
    return static_cast<Value>(emulator_exchange(mask, value, emulator_lane() / width * width + lane));
}

template <typename Value> Value __shfl_up_sync(unsigned mask, Value value, unsigned delta, int width) {
    unsigned lane = emulator_lane();
    return static_cast<Value>(emulator_exchange(mask, value, lane % width >= delta ? lane - delta : lane));
}

template <typename Value> Value __shfl_xor_sync(unsigned mask, Value value, int bits, int width) {
    return static_cast<Value>(emulator_exchange(mask, value, emulator_lane() ^ (bits % width)));
}
// NOLINTEND(bugprone-reserved-identifier)
