/* A user's system as a model. */
#include "model/sampled/sampled.h"

#include "model/sampled/essential.h"
#include "model/sampled/samples.h"
#include "numerics/schur.h"

typedef struct {
    Model model;
    System system;
} Sampled;

static void release(Model *model) {
    system_free(&((Sampled *)model)->system);
}

static evs_status tabulate(Model *model, Fineness fineness, Table *table, Fault *fault) {
    return system_table(&((Sampled *)model)->system, fineness.level % 2, table, fault);
}

static void describe(const Model *model, Record *record) {
    const System *system = &((const Sampled *)model)->system;
    record_put(record, record->root, "parameters",
               json_pack("{s:s, s:i, s:i, s:I, s:b}", "model", "system", "n", system->n, "degree",
                         system->degree, "points", (json_int_t)system->points, "complex",
                         system->is_complex));
}

static evs_status choose_modes(const Model *model, const Table *table, const Domain *domain,
                               ModeChoice *choice, Fault *fault) {
    (void)model;
    if (domain->analytic) TRY(essential_check(table, &domain->region, fault));
    double complex lambda = domain->home;
    int stable[SIDES];
    for (int side = 0; side < SIDES; side++) {
        double complex matrices[(MAX_DEGREE + 1) * MAX_ORDER * MAX_ORDER];
        table_matrices(table, table->limit + side * table->width, matrices);
        stable[side] = schur_split(table->n, 0, table->degree, matrices, lambda, false, NULL).dimension;
    }
    int k = choice->k = stable[RIGHT];
    if (stable[LEFT] != k || k < 0)
        return FAIL(fault, EVS_UNRESOLVED,
                    "the far field does not split consistently near lambda = %.6g%+.6gi, which is in the "
                    "essential spectrum",
                    creal(lambda), cimag(lambda));
    if (k == 0 || k == table->n)
        return FAIL(fault, EVS_UNRESOLVED,
                    "near lambda = %.6g%+.6gi no solution decays at %s infinity, so the splitting is trivial "
                    "and there is no Evans function",
                    creal(lambda), cimag(lambda), k ? "minus" : "plus");
    return EVS_OK;
}

static void advise(const Model *model, Fault *fault) {
    const System *system = &((const Sampled *)model)->system;
    fault_append(fault,
                 ". The mesh may be too coarse for the tolerance (interpolation error %.1e of the "
                 "coefficients' range), or the coefficients may not have settled at the ends (%.1e); refine "
                 "or extend the table, or loosen the tolerance",
                 system->roughness, system->unsettled);
}

evs_status sampled_create(int n, int degree, size_t points, const double *x, const double *coefficients,
                          bool is_complex, Model **model, Fault *fault) {
    static const ModelOps OPS = {.tabulate = tabulate,
                                 .describe = describe,
                                 .release = release,
                                 .choose_modes = choose_modes,
                                 .advise = advise};
    Sampled *sampled;
    NEW(sampled, 1, fault);
    sampled->model = (Model){&OPS, .needs_kato = true, .left_limit = -INFINITY, .top_level = 2};
    SCOPED_BY(model_free) Model *made = &sampled->model;
    TRY(system_create(&sampled->system, n, degree, points, x, coefficients, is_complex, fault));
    made->is_complex = sampled->system.is_complex;
    *model = made;
    made = NULL;
    return EVS_OK;
}
