/* Steps on the device: one block of threads for each side of each plan, and as many of those at once as fit.
 */
#pragma once
#include "../propagator/marching.h"
#include "device.cuh"

/* A launch puts out at most so many steps of each march. A group takes no more than MOST_GROUP_BYTES, about
 * half of which must also be pinned on the host. */
enum { STEPS_PER_LAUNCH = 32, MOST_GROUP_BYTES = 1 << 28 };
/* An attempt at a substep costs this many times rows * rows * n, in the units of Gpu.chunk_work. A launch
 * makes as many as that work allows, within bounds. */
enum { ATTEMPT_WORK = 1000, LEAST_ATTEMPTS = 16, MOST_ATTEMPTS = 500 };

struct MarchArguments {
    March *marches;
};

__global__ void __launch_bounds__(TEAM_THREADS, ALL_REGISTERS) march_kernel(MarchArguments arguments) {
    March *march = arguments.marches + blockIdx.x;
    MarchState state = march_on(march->n, march->k, march->is_complex, MOST_ROWS, march, march->state);
    team_wait();
    if (!threadIdx.x) march->state = state;
}

/* The marches that are on the device together. One allocation holds the structs, then their inputs, and then
 * their work spaces and outputs. The pinned buffer mirrors the first two parts. */
struct Group {
    March *const *marches;
    size_t first, count;
    size_t input_bytes, space_bytes;
    int attempts_per_launch;
    char *pinned, *resident;
};

static int output_room(const March *march) {
    return STEPS_PER_LAUNCH * march_step_size(march, SERIES_TERMS);
}

static size_t table_numbers(const March *march) {
    return (size_t)march->cells * TABLE_TERMS * march->width;
}

/* The two sides of a plan follow each other, and share a table. */
static bool repeats_table(const Group *group, size_t index) {
    return index && group->marches[index]->table == group->marches[index - 1]->table;
}

static Group choose_group(const Gpu *gpu, March *const *marches, size_t first, size_t end) {
    Group group = {marches + first, first, 0, 0, 0, 0, NULL, NULL};
    size_t limit = gpu->chunk_bytes < MOST_GROUP_BYTES ? gpu->chunk_bytes : (size_t)MOST_GROUP_BYTES;
    double work = 0;
    for (; first + group.count < end; group.count++) {
        const March *march = group.marches[group.count];
        size_t numbers = march->cells + 1 + march->width +
                         (repeats_table(&group, group.count) ? 0 : table_numbers(march)),
               input = sizeof(March) + numbers * sizeof(double) + march->stretch_count * sizeof(Stretch) +
                       march->term_count * sizeof(Term),
               space = ((size_t)march->layout.size + output_room(march)) * sizeof(double);
        if (group.count && group.input_bytes + group.space_bytes + input + space > limit) break;
        group.input_bytes += input;
        group.space_bytes += space;
        work += (double)ATTEMPT_WORK * march_rows(march) * march_rows(march) * march->n;
    }
    /* The work spaces that follow hold complex numbers. */
    group.input_bytes += -group.input_bytes % sizeof(cx);
    group.attempts_per_launch =
        (int)fmin(fmax(gpu->chunk_work / work, (double)LEAST_ATTEMPTS), (double)MOST_ATTEMPTS);
    return group;
}

/* Copies an array into the pinned buffer at `offset`, and returns where it will lie on the device. */
template <typename Item>
static const Item *pack(const Group *group, size_t *offset, const Item *items, size_t count) {
    const Item *resident = (const Item *)(group->resident + *offset);
    if (count) memcpy(group->pinned + *offset, items, count * sizeof(Item));
    *offset += count * sizeof(Item);
    return resident;
}

static GpuStatus send_group(Gpu *gpu, Group *group, GpuCall *call) {
    CHECK(reserve(call, gpu, HOST_MARCHES, group->input_bytes, &group->pinned));
    CHECK(reserve(call, gpu, MARCHES, group->input_bytes + group->space_bytes, &group->resident));
    March *copies = (March *)group->pinned;
    double *space = (double *)(group->resident + group->input_bytes);
    size_t offset = group->count * sizeof(March);
    for (size_t i = 0; i < group->count; i++) {
        March *copy = &(copies[i] = *group->marches[i]);
        copy->table =
            repeats_table(group, i) ? copy[-1].table : pack(group, &offset, copy->table, table_numbers(copy));
        copy->breaks = pack(group, &offset, copy->breaks, copy->cells + 1);
        copy->weights = pack(group, &offset, copy->weights, copy->width);
        copy->stretches = pack(group, &offset, copy->stretches, copy->stretch_count);
        copy->terms = pack(group, &offset, copy->terms, copy->term_count);
        copy->work = space;
        copy->output = space + copy->layout.size;
        copy->room = output_room(copy);
        copy->attempts_per_call = group->attempts_per_launch;
        space = copy->output + copy->room;
    }
    CHECK(cudaMemcpyAsync(group->resident, group->pinned, group->input_bytes, cudaMemcpyHostToDevice,
                          gpu->slots[0].stream));
    return GPU_OK;
}

static bool is_unfinished(const March *march) {
    return march->state.status == MARCH_UNFINISHED;
}

/* After a launch, brings the states into the pinned structs, and the outputs one after the other into
 * `steps`. */
static GpuStatus fetch_steps(Gpu *gpu, const Group *group, double **steps, GpuCall *call) {
    cudaStream_t stream = gpu->slots[0].stream;
    const March *copies = (const March *)group->pinned;
    CHECK(cudaMemcpyAsync(group->pinned, group->resident, group->count * sizeof(March),
                          cudaMemcpyDeviceToHost, stream));
    CHECK(cudaStreamSynchronize(stream));
    size_t total = 0;
    for (size_t i = 0; i < group->count; i++) {
        const MarchState *state = &copies[i].state;
        if (!is_unfinished(group->marches[i])) continue;
        bool stuck = is_unfinished(&copies[i]) && state->attempts <= group->marches[i]->state.attempts;
        if (stuck || state->written < 0 || state->written > output_room(group->marches[i]) ||
            copies[i].n != group->marches[i]->n)
            return GPU_WRONG;
        total += state->written;
    }
    CHECK(reserve(call, gpu, HOST_STEPS, total + 1, steps));
    const double *space = (const double *)(group->resident + group->input_bytes);
    for (size_t i = 0, filled = 0; i < group->count; i++) {
        const March *march = group->marches[i];
        size_t written = is_unfinished(march) ? copies[i].state.written : 0;
        if (written)
            CHECK(cudaMemcpyAsync(*steps + filled, space + march->layout.size, written * sizeof(double),
                                  cudaMemcpyDeviceToHost, stream));
        filled += written;
        space += march->layout.size + output_room(march);
    }
    CHECK(cudaStreamSynchronize(stream));
    return GPU_OK;
}

static GpuStatus march_group(Gpu *gpu, Group *group, GpuSink sink, GpuCall *call) {
    CHECK(send_group(gpu, group, call));
    MarchArguments arguments = {(March *)group->resident};
    for (bool unfinished = true; unfinished;) {
        if (call->should_stop(call->data)) return GPU_STOPPED;
        double *steps;
        CHECK(launch(call, march_kernel, dim3((unsigned)group->count), dim3(TEAM_THREADS),
                     gpu->slots[0].stream, arguments));
        CHECK(fetch_steps(gpu, group, &steps, call));
        unfinished = false;
        for (size_t i = 0; i < group->count; i++) {
            March *march = group->marches[i];
            if (!is_unfinished(march)) continue;
            march->state = ((const March *)group->pinned)[i].state;
            GpuVerdict verdict = sink.collect(sink.data, group->first + i, steps);
            if (verdict == GPU_GARBAGE) return GPU_WRONG;
            if (verdict == GPU_ABANDON) march->state.status = MARCH_STALLED;
            steps += march->state.written;
            unfinished |= is_unfinished(march);
        }
    }
    return GPU_OK;
}

static GpuStatus march_all(Gpu *gpu, March *const *marches, size_t count, GpuSink sink, GpuCall *call) {
    CHECK(cudaSetDevice(gpu->device));
    for (size_t first = 0; first < count;) {
        Group group = choose_group(gpu, marches, first, count);
        CHECK(march_group(gpu, &group, sink, call));
        first += group.count;
    }
    return GPU_OK;
}
