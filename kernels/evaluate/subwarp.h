/* Loops that the threads of one node share. On the GPU those are a part of a warp: a block is one warp, with
 * a subwarp in each row. On the CPU one thread does it all, and these are plain loops.
 *
 * Outside these loops every thread of a subwarp does the same, on its own copy of the variables. Arrays are
 * common to them, so a wait must lie between one thread's write and another's read. */
#pragma once
#include "../lane.h"

// NOLINTBEGIN(bugprone-macro-parentheses): `index` is being declared
#ifdef EVS_SUBWARPS
#define SUBWARP_FROM(index, first, end)                                                                      \
    for (int index = (first) + (int)threadIdx.x; index < (end); index += (int)blockDim.x)

KERNEL unsigned subwarp_mask(void) {
    return 0xffffffffU >> (32 - blockDim.x) << (threadIdx.y * blockDim.x);
}

/* Whether SUBWARP_EACH gives this index to this thread. */
KERNEL bool subwarp_owns(int index) {
    return (index & (blockDim.x - 1)) == threadIdx.x;
}

KERNEL void subwarp_wait(void) {
    __syncwarp(subwarp_mask());
}

/* All threads get the same bits, so they go on to take the same branches. */
KERNEL lane subwarp_sum(lane own) {
    for (int reach = 1; reach < (int)blockDim.x; reach *= 2)
        own += __shfl_xor_sync(subwarp_mask(), own, reach, 32);
    return own;
}
#else
#define SUBWARP_FROM(index, first, end) for (int index = (first); index < (end); index++)
#define subwarp_owns(index) true
#define subwarp_wait() ((void)0)
#define subwarp_sum(own) (own)
#endif
// NOLINTEND(bugprone-macro-parentheses)

#define SUBWARP_EACH(index, count) SUBWARP_FROM (index, 0, count)

KERNEL cx subwarp_sum_complex(cx own) {
    return cx_make(subwarp_sum(own.re), subwarp_sum(own.im));
}
