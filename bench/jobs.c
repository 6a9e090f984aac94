/* Whole jobs, from cold. */
#include "measure.h"

#include "base/clock.h"

#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

/* Runs the command with its output discarded, and returns its peak memory in MB. */
static double run_command(const char *line) {
    char text[512], *arguments[32] = {COMMAND_PATH}, *rest = text;
    snprintf(text, sizeof text, "%s --output /dev/null", line);
    for (size_t i = 1; rest && i + 1 < LENGTH(arguments); i++) arguments[i] = strsep(&rest, " ");
    pid_t child;
    int status = 1;
    struct rusage usage = {0};
    if (posix_spawn(&child, COMMAND_PATH, NULL, NULL, arguments, environ) ||
        wait4(child, &status, 0, &usage) < 0 || status) {
        fprintf(stderr, "bench: 'evanscan %s' failed\n", line);
        exit(1);
    }
    return (double)usage.ru_maxrss / 1024;
}

static void run_job(void *line) {
    run_command(line);
}

void measure_jobs(Task unit) {
    static const char *const JOBS[][2] = {
        {"roots", "roots --Ea 5"},
        {"track", "track --vary Ea=2:8"},
        {"neutral points", "boundary --vary viscosity=0.005:0.4 --solve Ea=2:10 --at "
                           "0.005,0.01,0.025,0.03,0.05,0.07,0.1,0.12,0.14,0.15,0.16,0.2,0.24,0.27,0.3,0.31,0."
                           "32,0.33,0.34,0.342"},
        {"map of 128 waves", "map --vary viscosity=0.05:0.4:8 --vary Ea=2:8:16"},
    };
    char lines[LENGTH(JOBS)][400];
    for (size_t i = 0; i < LENGTH(JOBS); i++) {
        snprintf(lines[i], sizeof lines[i], "%s --backend cpu --threads 1", JOBS[i][1]);
        Task tasks[] = {{run_job, lines[i], 0}, unit};
        race(tasks, LENGTH(tasks), 3);
        record(JOBS[i][0], "cpu", "time on one thread", tasks[0].seconds, "s");
        record(JOBS[i][0], "cpu", "time against 100 reference nodes", tasks[0].seconds / tasks[1].seconds,
               "ratio");
    }
}

/* It comes first, because a child's peak memory counts its parent's. */
void measure_streaming(void) {
    for (long nodes = 100000; nodes <= 10000000; nodes *= 10) {
        char line[128], subject[64];
        snprintf(line, sizeof line, "eval --Ea 5 --nodes %ld", nodes);
        snprintf(subject, sizeof subject, "scan of %ld nodes", nodes);
        double start = clock_seconds(), memory = run_command(line);
        record(subject, "auto", "time per node with output", 1e6 * (clock_seconds() - start) / (double)nodes,
               "us");
        record(subject, "auto", "peak memory", memory, "MB");
    }
}
