/* The seam between the physics and everything else. A model is one eigenvalue problem W' = G(x, lambda) W.
 * It says what it is through the operations and the traits below. Outside its folder, only the kernels' far
 * fields in closed form know which model they serve. docs/architecture.md shows how to add one. */
#pragma once
#include "base/record.h"
#include "contour/region.h"
#include "model/table.h"
#include "numerics/continuation.h"

typedef struct Model Model;

/* The top level of a model whose table can be made as accurate as rounding allows. */
enum { TOP_LEVEL = 4 };

/* What a table is asked for. */
typedef struct {
    double accuracy;
    int level; /* neighbouring levels must not share a mesh, even where rounding limits both */
    /* 0 for the model's best table. Otherwise it is changed by data error number |perturbation| - 1, with
     * this sign. */
    int perturbation;
    /* D itself is wanted and not only its zeros, so all levels must give it the same factor. */
    bool for_values;
} AccuracyLevel;

/* The perturbation after the data errors is the coarser profile's table. */
enum { MAX_DATA_ERROR_KINDS = 5, COARSER_PROFILE };

/* Something that the model's data leave open, which no finer level can settle. */
typedef struct {
    double size; /* the change that it makes in G, balanced and integrated over x; 0 if it does not apply */
    char cause[256]; /* what it is, and what the user can do */
} DataError;

/* A range of heights. */
typedef struct {
    double from, to;
} Band;

/* Where D is wanted. */
typedef struct {
    Region region;
    Region home;   /* the user's own, which decides which side of the essential spectrum is meant */
    bool analytic; /* zeros are sought, so D must be analytic throughout the region */
} Domain;

/* Where a model's high frequencies begin. */
typedef struct {
    double radius; /* beyond this |lambda| its echo has no scale of its own; infinite if nothing is known */
    bool is_final; /* no zero of the right half-plane lies beyond it */
    /* A thin flame has modes of its own, which leave no ripple further in. They lie within this |lambda|. */
    double flame_rate;
} OuterBound;

/* An eigenfunction, as a model turns it from the table's coordinate and variables into its own. */
typedef struct {
    size_t points;
    double *x;
    double complex *values;   /* [point][stride] */
    int stride, variables;    /* the first `variables` of each point are the result */
    const char *const *names; /* of those, or null; where one is null, it is numbered */
} Shape;

typedef struct {
    /* The coefficients as a table. */
    evs_status (*tabulate)(Model *model, AccuracyLevel precision, Table *table, Fault *fault);
    /* Adds "parameters" to a result, and any warnings about them. */
    void (*describe)(const Model *model, Record *record);
    /* `table` is one that the model has made. */
    evs_status (*outer_bound)(Model *model, const Table *table, OuterBound *bound, Fault *fault);

    /* The rest may be null. */
    /* Frees what the model holds, but not the model. */
    void (*release)(Model *model);
    /* Chooses the modes, or refuses the domain. The default is `k` of them, continued from the right
     * half-plane. */
    evs_status (*choose_modes)(const Model *model, const Table *table, const Domain *domain,
                               ModeChoice *choice, Fault *fault);
    /* Takes a first guess from a similar model with the same operations. */
    evs_status (*start_from)(Model *model, const Model *near, Fault *fault);
    /* Adds the wave itself to a result, as "rows". */
    evs_status (*profile)(Model *model, AccuracyLevel precision, Record *record, Fault *fault);
    /* For a detonation, from the shock, in the unit whose inverse is the wavenumber's. */
    double (*flame_distance)(const Model *model);
    /* The rate of any growth that the table takes out of all solutions, per unit of lambda. */
    double (*removed_growth)(const Model *model, double x);
    /* Rewrites an eigenfunction in physical variables. */
    evs_status (*physical)(Model *model, AccuracyLevel precision, Shape *shape, Fault *fault);
} ModelOps;

/* The first member of each model's own struct, which comes from memory_new. */
struct Model {
    const ModelOps *ops;
    int k;           /* the number of modes that decay at plus infinity, or 0 if the table must tell */
    bool is_complex; /* D(conj lambda) need not be conj D(lambda) */
    /* The far field has no closed form, so the host supplies its frames, in Kato's basis. */
    bool has_numeric_far_field;
    /* Translation puts a simple zero at the origin, which the kernels divide out. */
    bool zero_at_origin;
    /* The table alone is the whole problem, so that it can be written as a system file. */
    bool exportable;
    /* With no region given, the zeros of region_default are listed. Otherwise all that grow are. */
    bool has_default_region;
    bool has_relative_tolerance; /* its units are physical, so tol is meant in model_unit */
    double time_scale;           /* D changes over about 1 / time_scale near the origin */
    double damped_beyond;        /* diffusion is known to end the zeros by this |lambda|, or 0 */
    double left_limit;           /* D is continued to this Re lambda and no further; 0 or less */
    /* Where |Im lambda| is in this band, a singularity keeps D from going further left than
     * `excluded_beyond`.
     */
    Band excluded;
    double excluded_beyond;
    /* A sonic tail with a wavenumber is most of a node's cost, whatever |lambda|, and makes D noisy left of
     * the axis. So searches are not divided, and studies stay right of the axis. */
    bool has_sonic_tail;
    int top_level; /* the last level from which it is worth starting a comparison */
    /* If the user gave them, solutions are measured after multiplying by exp(weight x) at each end. */
    bool weighted;
    double weights[SIDES];
    const DataError *data_errors; /* MAX_DATA_ERROR_KINDS of them, or null */
    Model *coarser;               /* the same problem from rougher data, or null; owned */
};

/* Accepts a pointer to NULL. */
void model_free(Model **model);
/* Whether a box reaches too far left within an excluded band. */
bool model_excludes(const Model *model, const Region *box);
/* Refuses a region if D cannot be continued to all of it. */
evs_status model_check_left(const Model *model, const Region *region, Fault *fault);
evs_status model_choose_modes(const Model *model, const Table *table, const Domain *domain,
                              ModeChoice *choice, Fault *fault);
evs_status model_tabulate(Model *model, AccuracyLevel precision, Table *table, Fault *fault);
const char *model_data_error_cause(const Model *model, int perturbation);
/* The size of a perturbation's data error for |lambda| up to `radius`, or 0 if the level's own error hides
 * it. */
double model_data_error_size(const Model *model, int perturbation, AccuracyLevel precision, double radius);
/* The unit of lambda in which the tolerance is meant: 1, unless the model's own scale is far from that. */
double model_unit(const Model *model);
/* The unit in which a search tries to meet the tolerance. In a large one, it still tries for 1 unless the
 * tolerance is relative. */
double model_aim(const Model *model);
/* model_unit if the tolerance is relative, and else 1. */
double model_relative_unit(const Model *model);
/* The outer bound of a detonation in which gas takes `induction_time` from the shock to the flame. */
OuterBound outer_bound_of_echo(double induction_time, double glancing_height, double flame_rate);
