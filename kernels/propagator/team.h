/* Loops that a team shares. On the GPU a team is one block of threads, whose warps take the rows and whose
 * lanes take the columns. On the CPU it is one thread, and these are plain loops.
 *
 * Outside these loops every thread of a team does the same, on its own copy of the variables. */
#pragma once
#include "../lane.h"

// NOLINTBEGIN(bugprone-macro-parentheses): `index` is being declared
#define TEAM_LOOP(index, count, first, stride) for (int index = (first); index < (count); index += (stride))
// NOLINTEND(bugprone-macro-parentheses)

#ifdef EVS_DEVICE
enum { TEAM_WIDTH = 32, TEAM_THREADS = 128 };
#define TEAM_EACH(index, count) TEAM_LOOP(index, count, (int)threadIdx.x, TEAM_THREADS)
#define TEAM_ROWS(index, count)                                                                              \
    TEAM_LOOP(index, count, (int)threadIdx.x / TEAM_WIDTH, TEAM_THREADS / TEAM_WIDTH)
#define TEAM_COLUMNS(index, count) TEAM_LOOP(index, count, (int)threadIdx.x % TEAM_WIDTH, TEAM_WIDTH)
#define team_wait() __syncthreads()
#else
#define TEAM_EACH(index, count) TEAM_LOOP(index, count, 0, 1)
#define TEAM_ROWS TEAM_EACH
#define TEAM_COLUMNS TEAM_EACH
#define team_wait() ((void)0)
#endif
