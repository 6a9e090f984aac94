/* The calls that only Linux has, and then their fallbacks. */
#include "base/platform.h"

#include <stdlib.h>
#include <unistd.h>

#if defined(__linux__) && defined(__GLIBC__) && !defined(EVS_POSIX_ONLY)
#include <dlfcn.h>
#include <fcntl.h>
#include <malloc.h>
#include <math.h>
#include <sched.h>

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

double platform_cores(void) {
    cpu_set_t set;
    double cores =
        sched_getaffinity(0, sizeof set, &set) ? (double)sysconf(_SC_NPROCESSORS_ONLN) : CPU_COUNT(&set);
    double limit[2], quota[2], period[2];
    read_numbers("/sys/fs/cgroup/cpu.max", limit);
    read_numbers("/sys/fs/cgroup/cpu/cpu.cfs_quota_us", quota);
    read_numbers("/sys/fs/cgroup/cpu/cpu.cfs_period_us", period);
    return fmin(cores, round(fmin(limit[0] / limit[1], quota[0] / period[0])));
}

const char *platform_trusted_variable(const char *name) {
    return secure_getenv(name);
}

void platform_reserve(FILE *file, size_t bytes) {
    fallocate(fileno(file), FALLOC_FL_KEEP_SIZE, ftello(file), (off_t)bytes);
}

void platform_keep_freed_memory(void) {
    enum { LARGEST_KEPT_BLOCK = 8 << 20, MOST_KEPT = 512 << 20 };
    mallopt(M_MMAP_THRESHOLD, LARGEST_KEPT_BLOCK);
    mallopt(M_TRIM_THRESHOLD, MOST_KEPT);
}

bool platform_has_nvidia_driver(void) {
    return dlopen("libcuda.so.1", RTLD_LAZY) != NULL;
}

#else

double platform_cores(void) {
    return (double)sysconf(_SC_NPROCESSORS_ONLN);
}

const char *platform_trusted_variable(const char *name) {
    return getuid() == geteuid() && getgid() == getegid() ? getenv(name) : NULL;
}

/* posix_fallocate would lengthen the file, which a reader of an interrupted scan would then see. */
void platform_reserve(FILE *file, size_t bytes) {
    (void)file;
    (void)bytes;
}

void platform_keep_freed_memory(void) {}

/* CUDA exists on no other Unix. */
bool platform_has_nvidia_driver(void) {
    return false;
}

#endif
