/* What the public handles hold. */
#pragma once
#include "evans/scan.h"
#include "study/family.h"

#include <jansson.h>

struct evs_context {
    Engine engine;
    double tol;
    Progress progress;
    atomic_int stop;
    Fault fault;
};

struct evs_problem {
    evs_context *context;
    evs_params params;
    Problem problem;
    Scan scan;
};

/* A result under construction. Running out of memory is remembered, and reported once at the end. */
struct evs_result {
    json_t *root;
    bool failed;
    char *text;
};

/* These take over `value`, accept NULL as a failure, and return the value so that it can be filled. */
json_t *result_put(evs_result *result, json_t *object, const char *key, json_t *value);
json_t *result_append(evs_result *result, json_t *array, json_t *value);
/* A number, or null if it is not finite. */
json_t *result_real(double value);
void result_warn(evs_result *result, const char *format, ...) __attribute__((format(printf, 2, 3)));
void result_release(evs_result *result);
/* Moves a finished result to the caller. */
evs_status result_deliver(evs_result *result, evs_result **handle, Fault *fault);

/* The parts that results share. */
void describe_run(evs_result *result, const evs_context *context, const char *command);
void describe_problem(evs_result *result, const evs_problem *problem, const char *command);
void describe_family(evs_result *result, const evs_context *context, const Family *family,
                     const char *command);
void describe_region(evs_result *result, const Region *region);

static inline Region region_or_default(const evs_region *region) {
    return region ? *region : region_default();
}
