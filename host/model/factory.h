/* The seam under tracks, boundaries and maps. A factory is anything that makes a model from the values of one
 * or two parameters: the built-in detonations, or a function of the user's. */
#pragma once
#include "model/model.h"

/* After a study's axes, the wavenumber may vary too. */
enum { MAX_AXES = 2, MAX_VARIED };

typedef struct ModelFactory ModelFactory;

typedef struct {
    /* Makes `key` the next parameter that varies, between the two values. `name` gets its proper spelling,
     * which lives as long as the factory. */
    evs_status (*vary)(ModelFactory *factory, const char *key, double from, double to, const char **name,
                       Fault *fault);
    /* `values` has one number for each parameter that varies. Unless the factory is forgiving, only the
     * thread that began the study calls it. */
    evs_status (*make)(const ModelFactory *factory, const double values[MAX_VARIED], Model **model,
                       Fault *fault);
    /* Adds the "parameters" that stay the same between the values `from` and `to`. */
    void (*describe)(const ModelFactory *factory, const double from[MAX_VARIED], const double to[MAX_VARIED],
                     Record *record);

    /* The rest may be null. */
    /* Frees what the factory holds, but not the factory. */
    void (*release)(ModelFactory *factory);
    /* A factory that varies the second parameter alone, whose loss of stability a boundary is measured
     * against. It leaves `baseline` null if there is none. */
    evs_status (*baseline)(const ModelFactory *factory, ModelFactory **baseline, Fault *fault);
    /* Adds what the field wants to know of a finished boundary. `onset` is the baseline's, or NaN. */
    evs_status (*summarise_boundary)(const ModelFactory *factory, double onset, double fit_limit,
                                     Record *record, Fault *fault);
    /* The same for a finished dispersion curve. */
    void (*summarise_dispersion)(Record *record);
} FactoryOps;

/* The first member of each factory's own struct, which comes from memory_new. */
struct ModelFactory {
    const FactoryOps *ops;
    /* Making a model is quick, and merely fails outside the valid parameters. So ranges can be checked
     * closely beforehand, a solver may step beyond them, and any thread may make one. */
    bool forgiving;
};

static inline void factory_free(ModelFactory **factory) {
    if (*factory && (*factory)->ops->release) (*factory)->ops->release(*factory);
    free(*factory);
    *factory = NULL;
}
