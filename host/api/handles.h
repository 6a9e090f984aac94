/* What the public handles hold. */
#pragma once
#include "continuation/family.h"
#include "evans/scan.h"
#include "model/gas/params.h"

struct evs_context {
    Engine engine;
    double tol;
    bool up_to_factor;
    double expected_radius;
    Progress progress;
    atomic_int stop;
    Fault fault;
};

enum { MAX_FAMILY_KEYS = 32, KEY_SIZE = 64 };

/* The arguments of evs_params_set_family. */
typedef struct {
    evs_make_function make;
    void *user;
    size_t count;
    char keys[MAX_FAMILY_KEYS][KEY_SIZE];
    double values[MAX_FAMILY_KEYS];
} CallbackFamily;

struct evs_params {
    WaveParams wave;
    CallbackFamily family; /* takes the wave's place, if it has a function */
    Axis wavenumbers;      /* as in Family */
};

evs_status callback_family_find(const CallbackFamily *family, const char *key, size_t *index, Fault *fault);
evs_status callback_factory(evs_context *context, const CallbackFamily *family, ModelFactory **factory);

struct evs_problem {
    evs_context *context;
    Problem problem;
    Scan scan;
    evs_params *ranged; /* if they hold a range of wavenumbers; each search then chooses the problem anew */
};

evs_status open_family(evs_context *context, const evs_params *params, const evs_region *region,
                       Family *family);
/* For a family that has its axes, and a job of about so many searches at a time. */
evs_status start_family(Family *family, double searches, Fault *fault);
evs_status problem_create_ranged(evs_context *context, const evs_params *params, evs_problem **problem);
/* Moves a problem with a range to the wavenumber that is most unstable in the region. `gap` gets the
 * reason if some other wavenumber's verdict is unknown. */
evs_status problem_choose_wavenumber(evs_problem *problem, const evs_region *region, Fault *gap);
evs_status problem_refuse_range(const evs_problem *problem);

/* Makes a problem that takes over the model, whatever the status. */
evs_status problem_deliver(evs_context *context, Model *model, evs_problem **problem);
/* Moves a finished result to the caller. */
evs_status result_deliver(evs_result *result, evs_result **handle, Fault *fault);

/* The parts that results share. */
void describe_run(evs_result *result, const evs_context *context, const char *command);
void describe_problem(evs_result *result, const evs_problem *problem, const char *command);
void describe_family(evs_result *result, const evs_context *context, const Family *family,
                     const char *command);
void describe_region(evs_result *result, const Region *region);
void describe_scope(evs_result *result, Scope scope);
void describe_high_frequencies(evs_result *result, const HighFrequencies *high_frequencies);
/* For a finished track over the wavenumber. Growth rates within `tol` count as equal. */
void describe_dispersion(evs_result *result, double tol);
/* Adds the verdict with its evidence, and warns of what it leaves open. */
void describe_verdict(evs_result *result, const Model *model, const Verdict *verdict);

/* The usual inner radius is meant in `unit`, which is that of a model with physical units, and else 1. */
static inline Region region_in_unit(Region region, double unit) {
    if (region.polar && !region_is_round(&region) && region.a0 == region_default().a0)
        region.a0 *= fmin(unit, region.a1);
    return region;
}

static inline Region region_or_default(const evs_region *region) {
    return region ? *region : region_default();
}
