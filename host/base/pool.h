/* Threads for independent tasks. OpenMP's runtime is not used because it ends the process when it cannot make
 * a thread, waits for threads that have no core, and can be calmed only by settings that the caller shares.
 */
#pragma once
#include "base/fault.h"

#include <stdbool.h>

typedef struct Pool Pool;
typedef void (*PoolTask)(void *data, size_t index);

/* The cores that this process may use, by its affinity and its container's quota. */
int usable_cores(void);
/* Those, or fewer if OMP_NUM_THREADS says so, which batch systems set. */
int default_threads(void);

/* NULL when memory runs out. Threads start when they are first needed, and end when they have been idle a
 * while.
 */
Pool *pool_create(void);
void pool_free(Pool **handle);
/* Runs the tasks on up to `threads` threads, the caller's among them, and returns when all are done. The
 * caller takes task 0. A task may call this again, and threads that have nothing else to do then help it. If
 * a thread cannot be made, it fails if `insist`, and else does without. */
evs_status pool_run(Pool *pool, int threads, bool insist, size_t count, PoolTask task, void *data,
                    Fault *fault);
