/* Timing, the rows of the CSV, and the set-up that all measurements share. */
#include "measure.h"

#include "base/clock.h"

#include <stdio.h>

void race(Task *tasks, size_t count, double budget) {
    for (size_t i = 0; i < count; i++) tasks[i].seconds = INFINITY;
    double end = clock_seconds() + budget;
    for (int round = 0; round < 2 || clock_seconds() < end; round++)
        for (Task *task = tasks; task < tasks + count; task++) {
            double start = clock_seconds();
            task->run(task->data);
            task->seconds = fmin(task->seconds, clock_seconds() - start);
        }
}

void record(const char *subject, const char *backend, const char *quantity, double value, const char *unit) {
    printf("%s,%s,%s,%.4g,%s\n", subject, backend, quantity, value, unit);
    fflush(stdout);
}

void must(evs_status status, const evs_context *context) {
    if (!status) return;
    fprintf(stderr, "bench: %s\n", evs_context_message(context));
    exit(1);
}

evs_context *open_context(const char *backend, double tol, int threads) {
    evs_context *context = evs_context_create();
    if (!context) exit(1);
    must(evs_context_set_text(context, "backend", backend), context);
    must(evs_context_set_number(context, "tol", tol), context);
    must(evs_context_set_number(context, "threads", threads), context);
    return context;
}

evs_problem *open_wave(evs_context *context, double Ea, double viscosity) {
    evs_params params = {0};
    evs_problem *problem;
    must(evs_params_set(context, &params, "Ea", Ea), context);
    must(evs_params_set(context, &params, "viscosity", viscosity), context);
    must(evs_detonation_create(context, &params, &problem), context);
    return problem;
}
