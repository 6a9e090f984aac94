/* The options, turned into the library's handles and checked before any work. */
#pragma once
#include "base/pool.h"
#include "cli/options.h"
#include "report/sheet.h"

typedef struct {
    Options options;
    evs_context *context;
    evs_params *params;
    evs_region *region; /* NULL for the default */
    evs_problem *problem;
    Format format;
    int threads;
    Pool *pool; /* for formatting */
    Fault fault;
} Job;

/* KEY=FROM:TO, or KEY=FROM:TO:N. */
typedef struct {
    char key[32];
    double range[2];
    size_t size;
} Sweep;

evs_status job_prepare(Job *job);
void job_free(Job *job);
/* Passes on a library call's status, with its message. */
evs_status job_call(Job *job, evs_status status);

/* Numbers in an option's value. `separators` lists what stands between them, such as ":,:". */
evs_status job_numbers(Job *job, Option option, const char *text, const char *separators, double *values);
evs_status job_whole(Job *job, Option option, double value, size_t limit, size_t *whole);
/* A whole number from 1 to `limit`. `value` keeps its default if the option is absent. */
evs_status job_count(Job *job, Option option, size_t limit, size_t *value);
evs_status job_sweep(Job *job, Option option, bool sized, Sweep *sweep);
evs_status job_exclusive(Job *job, Option first, Option last, Option rival);

/* Destroys the result and returns its tree, or NULL if there is none or memory runs out. */
json_t *job_tree(const Job *job, evs_result *result);
/* Prints a tree's warnings on standard error. */
void job_warn(const json_t *tree);
void tree_free(json_t **tree);
