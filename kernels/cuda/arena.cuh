/* Room for plans, cut from large slabs. A study makes thousands of plans, and each cudaMalloc or cudaFree
 * would wait for the whole device. */
#pragma once
#include "device.cuh"

/* A slab takes at most the first of these, and at most the second fraction of the plans' memory, unless one
 * plan needs more. */
enum { SLAB_BYTES = 1 << 23, SLAB_FRACTION = 8 };

static GpuStatus slab_free(Slab *slab, GpuCall *call) {
    void *memory = slab->memory;
    free(slab);
    CHECK(cudaFree(memory));
    return GPU_OK;
}

/* A slab is kept for as long as it has a plan, or is the one that is being filled. */
static GpuStatus slab_leave(Slab *slab, GpuCall *call) {
    return slab && !--slab->users ? slab_free(slab, call) : GPU_OK;
}

static GpuStatus arena_take(Gpu *gpu, size_t bytes, Slab **slab, char **memory, GpuCall *call) {
    bytes = (bytes + 255) / 256 * 256;
    if (gpu->slab && gpu->slab->users == 1) gpu->slab->used = 0;
    if (!gpu->slab || gpu->slab->used + bytes > gpu->slab->size) {
        Slab *full = gpu->slab;
        size_t usual = gpu->plan_bytes / SLAB_FRACTION < SLAB_BYTES ? gpu->plan_bytes / SLAB_FRACTION
                                                                    : (size_t)SLAB_BYTES;
        gpu->slab = NULL;
        CHECK(slab_leave(full, call));
        Slab *made = (Slab *)calloc(1, sizeof(Slab));
        if (!made) return failure(call, "calloc", "out of memory");
        made->size = bytes > usual ? bytes : usual;
        made->users = 1;
        if (check(call, "cudaMalloc", cudaMalloc(&made->memory, made->size))) {
            free(made);
            return GPU_FAILED;
        }
        gpu->slab = made;
    }
    *slab = gpu->slab;
    *memory = (char *)gpu->slab->memory + gpu->slab->used;
    gpu->slab->used += bytes;
    gpu->slab->users++;
    return GPU_OK;
}
