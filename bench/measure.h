/* Timing on a machine whose speed wanders. */
#pragma once
#include "api/handles.h"

typedef struct {
    void (*run)(void *data);
    void *data;
    double seconds; /* the least so far */
} Task;

/* Runs the tasks in turn, again and again, so that each meets the machine at its best. */
void race(Task *tasks, size_t count, double budget);
/* One row of the CSV. */
void record(const char *subject, const char *backend, const char *quantity, double value, const char *unit);
/* Ends the program if a call failed. */
void must(evs_status status, const evs_context *context);

evs_context *open_context(const char *backend, double tol, int threads);
evs_problem *open_wave(evs_context *context, double Ea, double viscosity);

/* `unit` is the time of the reference for 100 nodes of the easy wave. */
void measure_jobs(Task unit);
void measure_streaming(void);
