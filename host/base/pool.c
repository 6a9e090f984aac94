/* The caller waits only for tasks that have been started, never for a thread. So a thread that gets no core
 * costs nothing. */
#include "base/pool.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/platform.h"

#include <errno.h>
#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* A waiting thread looks for work this long before it sleeps, which bridges the gaps within one search. */
static const double SPIN_SECONDS = 2e-4;
/* The kernels need under 2 MB of stack at the largest n. */
enum { IDLE_SECONDS = 1, STACK_BYTES = 4 << 20, MOST_THREADS = 1024 };

/* One call of pool_run. It lives on its caller's stack. */
typedef struct Batch {
    PoolTask task;
    void *data;
    size_t count;
    atomic_size_t next;
    int helpers;                /* other threads that have joined it and not left */
    const struct Batch *parent; /* from whose task it was started, or null */
    struct Batch *newer;
} Batch;

struct Pool {
    pid_t process; /* a forked child has the pool but not its threads */
    pthread_mutex_t lock;
    pthread_cond_t changed;
    atomic_uint changes;
    int workers, busy, most_busy; /* that are alive, that are at work, and that may be */
    bool closing;
    Batch *oldest;
};

/* The batch whose task this thread is in. */
static _Thread_local const Batch *current;

int usable_cores(void) {
    return (int)fmin(fmax(platform_cores(), 1), MOST_THREADS);
}

int default_threads(void) {
    const char *setting = getenv("OMP_NUM_THREADS");
    long wanted = setting ? strtol(setting, NULL, 10) : 0;
    int cores = usable_cores();
    return wanted > 0 && wanted < cores ? (int)wanted : cores;
}

static void pool_reset(Pool *pool) {
    *pool =
        (Pool){.process = getpid(), .lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};
}

Pool *pool_create(void) {
    Pool *pool = memory_new(1, sizeof *pool);
    if (pool) pool_reset(pool);
    return pool;
}

/* From here on, the static functions are called with the lock held. */
static void announce(Pool *pool) {
    pool->changes++;
    pthread_cond_broadcast(&pool->changed);
}

/* Returns false if nothing has been announced for IDLE_SECONDS. */
static bool await_change(Pool *pool) {
    unsigned seen = pool->changes;
    pthread_mutex_unlock(&pool->lock);
    for (double end = clock_seconds() + SPIN_SECONDS; pool->changes == seen && clock_seconds() < end;)
        sched_yield();
    pthread_mutex_lock(&pool->lock);
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += IDLE_SECONDS;
    while (pool->changes == seen)
        if (pthread_cond_timedwait(&pool->changed, &pool->lock, &deadline) == ETIMEDOUT) return false;
    return true;
}

void pool_free(Pool **handle) {
    Pool *pool = *handle;
    if (pool && pool->process == getpid()) {
        pthread_mutex_lock(&pool->lock);
        pool->closing = true;
        announce(pool);
        while (pool->workers) pthread_cond_wait(&pool->changed, &pool->lock);
        pthread_mutex_unlock(&pool->lock);
    }
    free(pool);
    *handle = NULL;
}

/* Runs task number `first`, and then any that are left. The lock is free meanwhile. */
static void take_tasks(Pool *pool, Batch *batch, size_t first) {
    const Batch *outer = current;
    pthread_mutex_unlock(&pool->lock);
    current = batch;
    for (size_t index = first; index < batch->count; index = batch->next++) batch->task(batch->data, index);
    current = outer;
    pthread_mutex_lock(&pool->lock);
}

static bool descends_from(const Batch *batch, const Batch *ancestor) {
    while (batch && batch != ancestor) batch = batch->parent;
    return batch == ancestor;
}

/* Joins the oldest batch that has tasks left, since its tasks are the largest. Only those that descend from
 * `within` count, which all do if it is null. Returns false if there is none. */
static bool help(Pool *pool, const Batch *within) {
    Batch *batch = pool->oldest;
    while (batch && (batch->next >= batch->count || !descends_from(batch, within))) batch = batch->newer;
    if (!batch) return false;
    batch->helpers++;
    take_tasks(pool, batch, batch->next++);
    if (!--batch->helpers) announce(pool);
    return true;
}

static void *work(void *data) {
    Pool *pool = data;
    pthread_mutex_lock(&pool->lock);
    while (!pool->closing) {
        bool helped = ++pool->busy <= pool->most_busy && help(pool, NULL);
        pool->busy--;
        if (!helped && !await_change(pool)) break;
    }
    pool->workers--;
    pthread_cond_broadcast(&pool->changed);
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

/* Returns an error number. */
static int start_workers(Pool *pool, int wanted) {
    if (pool->workers >= wanted) return 0;
    pthread_attr_t attributes;
    int error = pthread_attr_init(&attributes);
    if (error) return error;
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    pthread_t thread;
    while (pool->workers < wanted && !(error = pthread_create(&thread, &attributes, work, pool)))
        pool->workers++;
    pthread_attr_destroy(&attributes);
    return error;
}

evs_status pool_run(Pool *pool, int threads, bool insist, size_t count, PoolTask task, void *data,
                    Fault *fault) {
    if (!pool || threads < 2 || count < 2) {
        for (size_t index = 0; index < count; index++) task(data, index);
        return EVS_OK;
    }
    if (pool->process != getpid()) pool_reset(pool);
    pthread_mutex_lock(&pool->lock);
    pool->most_busy = threads - 1;
    int error = start_workers(pool, (int)size_min(threads, pool->busy + count) - 1);
    if (error && insist) {
        pthread_mutex_unlock(&pool->lock);
        return FAIL(fault, EVS_NO_MEMORY, "cannot start %d threads: %s; ask for fewer", threads,
                    strerror(error));
    }
    Batch batch = {task, data, count, .next = 1, .parent = current}, **link = &pool->oldest;
    while (*link) link = &(*link)->newer;
    *link = &batch;
    announce(pool);
    take_tasks(pool, &batch, 0);
    /* Any other work could keep this thread long after its own batch is done. */
    while (batch.helpers)
        if (!help(pool, &batch)) await_change(pool);
    for (link = &pool->oldest; *link != &batch;) link = &(*link)->newer;
    *link = batch.newer;
    pthread_mutex_unlock(&pool->lock);
    return EVS_OK;
}
