/* The caller waits only for tasks that have been started, never for a thread. So a thread that gets no core
 * costs nothing. */
#include "base/pool.h"

#include "base/clock.h"
#include "base/memory.h"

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

struct Pool {
    pid_t process; /* a forked child has the pool but not its threads */
    pthread_mutex_t lock;
    pthread_cond_t work_posted, work_done;
    int workers, seats; /* that are alive, and that may still join the batch */
    bool closing;
    PoolTask task;
    void *data;
    size_t count;
    atomic_size_t next;
    atomic_uint batch;  /* counts the batches */
    atomic_int working; /* workers that have joined the batch and not left it */
};

static _Thread_local bool in_task;

/* The first number in a file, and the one after it; NaN for any that is missing. */
static void read_numbers(const char *path, double numbers[2]) {
    char line[64] = "", *end = line;
    FILE *file = fopen(path, "r");
    if (file && !fgets(line, sizeof line, file)) *line = 0;
    if (file) fclose(file);
    for (int i = 0; i < 2; i++) {
        char *start = end;
        long value = strtol(start, &end, 10);
        numbers[i] = end > start && value > 0 ? (double)value : NAN;
    }
}

int usable_cores(void) {
    cpu_set_t set;
    double cores =
        sched_getaffinity(0, sizeof set, &set) ? (double)sysconf(_SC_NPROCESSORS_ONLN) : CPU_COUNT(&set);
    double limit[2], quota[2], period[2];
    read_numbers("/sys/fs/cgroup/cpu.max", limit);
    read_numbers("/sys/fs/cgroup/cpu/cpu.cfs_quota_us", quota);
    read_numbers("/sys/fs/cgroup/cpu/cpu.cfs_period_us", period);
    cores = fmin(cores, round(fmin(limit[0] / limit[1], quota[0] / period[0])));
    return (int)fmin(fmax(cores, 1), MOST_THREADS);
}

int default_threads(void) {
    const char *setting = getenv("OMP_NUM_THREADS");
    long wanted = setting ? strtol(setting, NULL, 10) : 0;
    int cores = usable_cores();
    return wanted > 0 && wanted < cores ? (int)wanted : cores;
}

static void pool_reset(Pool *pool) {
    *pool = (Pool){.process = getpid(),
                   .lock = PTHREAD_MUTEX_INITIALIZER,
                   .work_posted = PTHREAD_COND_INITIALIZER,
                   .work_done = PTHREAD_COND_INITIALIZER};
}

Pool *pool_create(void) {
    Pool *pool = memory_new(1, sizeof *pool);
    if (pool) pool_reset(pool);
    return pool;
}

void pool_free(Pool **handle) {
    Pool *pool = *handle;
    if (pool && pool->process == getpid()) {
        pthread_mutex_lock(&pool->lock);
        pool->closing = true;
        pool->batch++;
        pthread_cond_broadcast(&pool->work_posted);
        while (pool->workers) pthread_cond_wait(&pool->work_done, &pool->lock);
        pthread_mutex_unlock(&pool->lock);
    }
    free(pool);
    *handle = NULL;
}

static void take_tasks(Pool *pool) {
    in_task = true;
    for (size_t index; (index = pool->next++) < pool->count;) pool->task(pool->data, index);
    in_task = false;
}

/* With the lock held. Returns false if the worker should end. */
static bool await_batch(Pool *pool) {
    unsigned seen = pool->batch;
    pthread_mutex_unlock(&pool->lock);
    for (double end = clock_seconds() + SPIN_SECONDS; pool->batch == seen && clock_seconds() < end;)
        sched_yield();
    pthread_mutex_lock(&pool->lock);
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += IDLE_SECONDS;
    while (pool->batch == seen)
        if (pthread_cond_timedwait(&pool->work_posted, &pool->lock, &deadline) == ETIMEDOUT) return false;
    return true;
}

static void *work(void *data) {
    Pool *pool = data;
    pthread_mutex_lock(&pool->lock);
    while (!pool->closing) {
        if (!pool->seats || pool->next >= pool->count) {
            if (!await_batch(pool)) break;
            continue;
        }
        pool->seats--;
        pool->working++;
        pthread_mutex_unlock(&pool->lock);
        take_tasks(pool);
        pthread_mutex_lock(&pool->lock);
        if (!--pool->working) pthread_cond_broadcast(&pool->work_done);
    }
    pool->workers--;
    pthread_cond_broadcast(&pool->work_done);
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

/* With the lock held. Returns an error number. */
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
    if (!pool || threads < 2 || count < 2 || in_task) {
        for (size_t index = 0; index < count; index++) task(data, index);
        return EVS_OK;
    }
    if (pool->process != getpid()) pool_reset(pool);
    int helpers = (int)size_min(threads, count) - 1;
    pthread_mutex_lock(&pool->lock);
    int error = start_workers(pool, helpers);
    if (error && insist) {
        pthread_mutex_unlock(&pool->lock);
        return FAIL(fault, EVS_NO_MEMORY, "cannot start %d threads: %s; ask for fewer", threads,
                    strerror(error));
    }
    pool->task = task;
    pool->data = data;
    pool->count = count;
    pool->next = 0;
    pool->seats = helpers;
    pool->batch++;
    pthread_cond_broadcast(&pool->work_posted);
    pthread_mutex_unlock(&pool->lock);

    take_tasks(pool);
    for (double end = clock_seconds() + SPIN_SECONDS; pool->working && clock_seconds() < end;) sched_yield();
    pthread_mutex_lock(&pool->lock);
    pool->seats = 0;
    while (pool->working) pthread_cond_wait(&pool->work_done, &pool->lock);
    pthread_mutex_unlock(&pool->lock);
    return EVS_OK;
}
