/* log D for the fixed shapes, with one thread for each node and side. Frames pass between the kernels through
 * global memory, so the far field's registers do not count against the integration's. */
#pragma once
#include "device.cuh"

#include "../evaluate/far_field.h"
#include "../evaluate/integrate.h"

enum { WARP = 32, BLOCK_THREADS = 128 };
/* The frames of a planar viscous detonation, and of the largest fixed shape. */
enum { SMALL_ROOM = 7 * 3, LARGE_ROOM = 9 * 4 };

/* One warp's nodes. They share a plan, so the warp reads each coefficient once. */
struct Tile {
    const Plan *plan;
    int first, count;
};

struct EvansArguments {
    const Tile *tiles;
    int tile_count;
    int frame_size; /* the largest n k in the chunk */
    size_t node_count;
    const Point *nodes, *given;
    Point *frames; /* [side][frame_size entries, then the log radius][node] */
    Point *values;
    /* As in NodeBatch. */
    const KatoStep *kato_steps;
    Point *changes;
    /* For any_shape_kernel: each node's room, and all of it in global memory. */
    size_t shared_space, global_space;
    cx *work;
};

struct Thread {
    const Plan *plan; /* null if there is no node for it */
    size_t node;
    cx lambda;
};

KERNEL cx load(const Point *from) {
    return cx_make(from->re, from->im);
}

KERNEL void store(Point *to, cx value) {
    to->re = value.re;
    to->im = value.im;
}

/* `index` counts WARP places for each tile. */
KERNEL Thread find_node(const EvansArguments &arguments, int index) {
    Thread thread = {NULL, 0, cx_of(0)};
    if (index / WARP >= arguments.tile_count) return thread;
    Tile tile = arguments.tiles[index / WARP];
    if (index % WARP >= tile.count) return thread;
    thread.plan = tile.plan;
    thread.node = (size_t)tile.first + index % WARP;
    thread.lambda = node_position(tile.plan, load(arguments.nodes + thread.node));
    return thread;
}

KERNEL Thread find_thread(const EvansArguments &arguments) {
    return find_node(arguments, (int)(blockIdx.x * blockDim.x + threadIdx.x));
}

KERNEL Point *frame_entry(const EvansArguments &arguments, int side, int entry, size_t node) {
    return arguments.frames + ((size_t)side * (arguments.frame_size + 1) + entry) * arguments.node_count +
           node;
}

__global__ void far_field_kernel(EvansArguments arguments) {
    Thread thread = find_thread(arguments);
    if (!thread.plan) return;
    int side = (int)blockIdx.y, size = thread.plan->n * thread.plan->k;
    FarKind kind = thread.plan->far.kind;
    cx frame[FAR_FRAME_SIZE], log_radius = cx_of(0);
    if (kind != FAR_GIVEN && kind != FAR_RELAXING)
        log_radius = far_frame(thread.plan, side, thread.lambda, frame);
    /* A relaxing gas's left frame needs work space, so any_shape_kernel replaces this one. */
    for (int i = 0; i < size; i++)
        store(frame_entry(arguments, side, i, thread.node),
              kind == FAR_GIVEN      ? load(arguments.given + (thread.node * SIDES + side) * size + i)
              : kind == FAR_RELAXING ? shock_entry(thread.plan, thread.lambda, i)
                                     : frame[i]);
    store(frame_entry(arguments, side, arguments.frame_size, thread.node), log_radius);
}

/* `frame` and `scratch` have room for n k entries. */
KERNEL void integrate_thread(const EvansArguments &arguments, Thread thread, const int n, const int k,
                             cx *frame, cx *scratch) {
    int side = (int)blockIdx.y;
    UNROLL
    for (int i = 0; i < n * k; i++) frame[i] = load(frame_entry(arguments, side, i, thread.node));
    double gained = integrate_side(n, k, 0, thread.plan, side, thread.lambda, frame, scratch);
    /* Finding the node again spares the registers that would have held its addresses all along. */
    __asm__ volatile("" ::: "memory");
    thread = find_thread(arguments);
    UNROLL
    for (int i = 0; i < n * k; i++) store(frame_entry(arguments, side, i, thread.node), frame[i]);
    frame_entry(arguments, side, arguments.frame_size, thread.node)->re += gained;
}

/* Which integration kernel a plan needs: one of FIXED_SHAPES, or the one for any shape. */
#define NAME_SHAPE(n, k) SHAPE_##n##_BY_##k,
enum Shape { FIXED_SHAPES(NAME_SHAPE) ANY_SHAPE };

static __host__ __device__ __forceinline__ Shape shape_of(const Plan *plan) {
    if (plan->implicit_steps) return ANY_SHAPE;
#define CHOOSE_SHAPE(n, k)                                                                                   \
    if (plan_has_shape(plan, n, k)) return SHAPE_##n##_BY_##k;
    FIXED_SHAPES(CHOOSE_SHAPE)
    return ANY_SHAPE;
}

/* A frame larger than SMALL_ROOM does not fit in the registers twice, so its next value goes to shared
 * memory. That has room for half a block. An odd length spreads the threads over its banks. */
enum { SHARED_ROOM = LARGE_ROOM + 1, SHARING_THREADS = BLOCK_THREADS / 2 };
#define THREADS_FOR_FRAME(size) ((size) > SMALL_ROOM ? (int)SHARING_THREADS : (int)BLOCK_THREADS)

KERNEL cx *shared_scratch() {
    __shared__ cx scratches[SHARING_THREADS][SHARED_ROOM];
    return scratches[threadIdx.x];
}

template <int N, int K>
__global__ void __launch_bounds__(THREADS_FOR_FRAME(N *K), ALL_REGISTERS)
    integrate_fixed_kernel(EvansArguments arguments) {
    static_assert(N * K <= SHARED_ROOM, "a larger frame needs more shared memory");
    Thread thread = find_thread(arguments);
    cx frame[N * K], scratch[N * K];
    if (thread.plan && plan_has_shape(thread.plan, N, K) && shape_of(thread.plan) != ANY_SHAPE)
        integrate_thread(arguments, thread, N, K, frame, N * K > SMALL_ROOM ? shared_scratch() : scratch);
}

__global__ void match_kernel(EvansArguments arguments) {
    Thread thread = find_thread(arguments);
    if (!thread.plan || shape_of(thread.plan) == ANY_SHAPE) return;
    cx frame[SIDES][LARGE_ROOM], product[LARGE_ROOM], log_radius = cx_of(0);
    for (int side = 0; side < SIDES; side++) {
        for (int i = 0; i < thread.plan->n * thread.plan->k; i++)
            frame[side][i] = load(frame_entry(arguments, side, i, thread.node));
        log_radius =
            cx_add(log_radius, load(frame_entry(arguments, side, arguments.frame_size, thread.node)));
    }
    store(arguments.values + thread.node,
          match_frames(thread.plan, thread.lambda, frame[LEFT], frame[RIGHT], log_radius, product));
}
