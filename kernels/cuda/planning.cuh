/* Steps on the device: one block of threads for each side of each plan, and as many of those at once as fit.
 */
#pragma once
#include "../propagator/construct.h"
#include "device.cuh"

/* A launch puts out at most so many steps of each propagation. A group takes no more than MOST_GROUP_BYTES,
 * about half of which must also be pinned on the host. */
enum { STEPS_PER_LAUNCH = 32, MOST_GROUP_BYTES = 1 << 28 };
/* An attempt at a substep costs this many times rows * rows * n, in the units of Gpu.chunk_work. A launch
 * makes as many as that work allows, within bounds. */
enum { ATTEMPT_WORK = 1000, LEAST_ATTEMPTS = 16, MOST_ATTEMPTS = 500 };

struct PropagationArguments {
    Propagation *propagations;
};

__global__ void __launch_bounds__(TEAM_THREADS, ALL_REGISTERS)
    propagation_kernel(PropagationArguments arguments) {
    Propagation *propagation = arguments.propagations + blockIdx.x;
    PropagationState state = propagate_on(propagation->n, propagation->k, propagation->is_complex, MOST_ROWS,
                                          propagation, propagation->state);
    team_wait();
    if (!threadIdx.x) propagation->state = state;
}

/* The propagations that are on the device together. One allocation holds the structs, then their inputs, and
 * then their work spaces and outputs. The pinned buffer mirrors the first two parts. */
struct Group {
    Propagation *const *propagations;
    size_t first, count;
    size_t input_bytes, space_bytes;
    int attempts_per_launch;
    char *pinned, *resident;
};

static int output_room(const Propagation *propagation) {
    return STEPS_PER_LAUNCH * propagation_step_size(propagation, SERIES_TERMS);
}

static size_t table_numbers(const Propagation *propagation) {
    return (size_t)propagation->cells * TABLE_TERMS * propagation->width;
}

/* The two sides of a plan follow each other, and share a table. */
static bool repeats_table(const Group *group, size_t index) {
    return index && group->propagations[index]->table == group->propagations[index - 1]->table;
}

static Group choose_group(const Gpu *gpu, Propagation *const *propagations, size_t first, size_t end) {
    Group group = {propagations + first, first, 0, 0, 0, 0, NULL, NULL};
    size_t limit = gpu->chunk_bytes < MOST_GROUP_BYTES ? gpu->chunk_bytes : (size_t)MOST_GROUP_BYTES;
    double work = 0;
    for (; first + group.count < end; group.count++) {
        const Propagation *propagation = group.propagations[group.count];
        size_t numbers = propagation->cells + 1 + propagation->width +
                         (repeats_table(&group, group.count) ? 0 : table_numbers(propagation)),
               input = sizeof(Propagation) + numbers * sizeof(double) +
                       propagation->stretch_count * sizeof(Stretch) + propagation->term_count * sizeof(Term),
               space = ((size_t)propagation->layout.size + output_room(propagation)) * sizeof(double);
        if (group.count && group.input_bytes + group.space_bytes + input + space > limit) break;
        group.input_bytes += input;
        group.space_bytes += space;
        work +=
            (double)ATTEMPT_WORK * propagate_rows(propagation) * propagate_rows(propagation) * propagation->n;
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
    CHECK(reserve(call, gpu, HOST_PROPAGATIONS, group->input_bytes, &group->pinned));
    CHECK(reserve(call, gpu, PROPAGATIONS, group->input_bytes + group->space_bytes, &group->resident));
    Propagation *copies = (Propagation *)group->pinned;
    double *space = (double *)(group->resident + group->input_bytes);
    size_t offset = group->count * sizeof(Propagation);
    for (size_t i = 0; i < group->count; i++) {
        Propagation *copy = &(copies[i] = *group->propagations[i]);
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

static bool is_unfinished(const Propagation *propagation) {
    return propagation->state.status == PROPAGATION_UNFINISHED;
}

/* After a launch, brings the states into the pinned structs, and the outputs one after the other into
 * `steps`. */
static GpuStatus fetch_steps(Gpu *gpu, const Group *group, double **steps, GpuCall *call) {
    cudaStream_t stream = gpu->slots[0].stream;
    const Propagation *copies = (const Propagation *)group->pinned;
    CHECK(cudaMemcpyAsync(group->pinned, group->resident, group->count * sizeof(Propagation),
                          cudaMemcpyDeviceToHost, stream));
    CHECK(cudaStreamSynchronize(stream));
    size_t total = 0;
    for (size_t i = 0; i < group->count; i++) {
        const PropagationState *state = &copies[i].state;
        if (!is_unfinished(group->propagations[i])) continue;
        bool stuck = is_unfinished(&copies[i]) && state->attempts <= group->propagations[i]->state.attempts;
        if (stuck || state->written < 0 || state->written > output_room(group->propagations[i]) ||
            copies[i].n != group->propagations[i]->n)
            return GPU_WRONG;
        total += state->written;
    }
    CHECK(reserve(call, gpu, HOST_STEPS, total + 1, steps));
    const double *space = (const double *)(group->resident + group->input_bytes);
    for (size_t i = 0, filled = 0; i < group->count; i++) {
        const Propagation *propagation = group->propagations[i];
        size_t written = is_unfinished(propagation) ? copies[i].state.written : 0;
        if (written)
            CHECK(cudaMemcpyAsync(*steps + filled, space + propagation->layout.size, written * sizeof(double),
                                  cudaMemcpyDeviceToHost, stream));
        filled += written;
        space += propagation->layout.size + output_room(propagation);
    }
    CHECK(cudaStreamSynchronize(stream));
    return GPU_OK;
}

static GpuStatus propagate_group(Gpu *gpu, Group *group, GpuSink sink, GpuCall *call) {
    CHECK(send_group(gpu, group, call));
    PropagationArguments arguments = {(Propagation *)group->resident};
    for (bool unfinished = true; unfinished;) {
        if (call->should_stop(call->data)) return GPU_STOPPED;
        double *steps;
        CHECK(launch(call, propagation_kernel, dim3((unsigned)group->count), dim3(TEAM_THREADS),
                     gpu->slots[0].stream, arguments));
        CHECK(fetch_steps(gpu, group, &steps, call));
        unfinished = false;
        for (size_t i = 0; i < group->count; i++) {
            Propagation *propagation = group->propagations[i];
            if (!is_unfinished(propagation)) continue;
            propagation->state = ((const Propagation *)group->pinned)[i].state;
            GpuVerdict verdict = sink.collect(sink.data, group->first + i, steps);
            if (verdict == GPU_GARBAGE) return GPU_WRONG;
            if (verdict == GPU_ABANDON) propagation->state.status = PROPAGATION_STALLED;
            steps += propagation->state.written;
            unfinished |= is_unfinished(propagation);
        }
    }
    return GPU_OK;
}

static GpuStatus propagate_all(Gpu *gpu, Propagation *const *propagations, size_t count, GpuSink sink,
                               GpuCall *call) {
    CHECK(cudaSetDevice(gpu->device));
    for (size_t first = 0; first < count;) {
        Group group = choose_group(gpu, propagations, first, count);
        CHECK(propagate_group(gpu, &group, sink, call));
        first += group.count;
    }
    return GPU_OK;
}
