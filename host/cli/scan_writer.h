/* Writes a scan's chunks as text or .npy, while the next one is computed if a device does that. */
#pragma once
#include "cli/job.h"
#include "cli/output.h"

#include "plan.h"

#include <pthread.h>

typedef struct {
    Job *job;
    Output *output;
    Sheet sheet; /* its rows are those that have been written */
    size_t total;
    /* The chunk in hand. */
    size_t count;
    const Point *lambda, *log_d;
    char *text;
    bool busy;
    pthread_t thread;
    Outcome outcome;
} ScanWriter;

evs_status scan_writer_begin(ScanWriter *writer, const json_t *record, Fault *fault);
/* If `overlap`, it returns at once, and the arrays must stay until scan_writer_wait. */
void scan_writer_add(ScanWriter *writer, size_t count, const Point *lambda, const Point *log_d, bool overlap);
evs_status scan_writer_wait(ScanWriter *writer, Fault *fault);
/* Ends the file. Beside a .npy file it writes the record. */
evs_status scan_writer_end(ScanWriter *writer, json_t *record, bool complete, Fault *fault);
void scan_writer_free(ScanWriter *writer);
