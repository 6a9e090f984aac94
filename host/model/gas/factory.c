/* Detonations from their parameters: one wave, or a family in which one or two parameters vary. */
#include "model/gas/detonation.h"

typedef struct {
    ModelFactory factory;
    WaveParams params;
    size_t key_count;
    Key keys[MAX_VARIED];
} DetonationFactory;

evs_status detonation_create(const WaveParams *params, Model **model, Fault *fault) {
    Wave wave;
    TRY(params_resolve(params, &wave, fault));
    return detonation_kind(params->chosen[CHOICE_MODEL])->create(params, &wave, model, fault);
}

FarField detonation_far_field(const Wave *wave, FarKind kind) {
    return (FarField){.kind = kind,
                      .Gamma = wave->gamma - 1,
                      .q = wave->q,
                      .nu = wave->nu,
                      .mu = wave->shear * wave->nu,
                      .wavenumber = wave->wavenumber,
                      .kappa = wave->kappa,
                      .d = wave->d,
                      .tau = {wave->burnt.tau, 1},
                      .e = {wave->burnt.e, wave->e_plus},
                      .rate = wave_rate(wave, wave->burnt.e, NULL),
                      .lead = wave_znd_lead(wave, 0)};
}

static evs_status vary(ModelFactory *factory, const char *key, double from, double to, const char **name,
                       Fault *fault) {
    DetonationFactory *own = (DetonationFactory *)factory;
    const bool *given = own->params.given;
    Key found;
    TRY(params_find(key, &found, fault));
    if (params_inviscid(&own->params) && params_is_viscous(found))
        return FAIL(fault, EVS_BAD_INPUT, "the znd model has no %s to vary", key);
    if (found == KEY_VISCOSITY && given[KEY_NU] && given[KEY_KAPPA] && given[KEY_D])
        return FAIL(fault, EVS_BAD_INPUT,
                    "varying viscosity conflicts with nu, kappa and d, which all override it");
    TRY(params_set(&own->params, found, to, fault));
    TRY(params_set(&own->params, found, from, fault));
    own->keys[own->key_count++] = found;
    *name = params_name(found);
    return EVS_OK;
}

static evs_status params_at(const DetonationFactory *own, const double values[MAX_VARIED], WaveParams *params,
                            Fault *fault) {
    *params = own->params;
    for (size_t i = 0; i < size_min(own->key_count, MAX_VARIED); i++)
        TRY(params_set(params, own->keys[i], values[i], fault));
    return EVS_OK;
}

static evs_status make(const ModelFactory *factory, const double values[MAX_VARIED], Model **model,
                       Fault *fault) {
    WaveParams params;
    TRY(params_at((const DetonationFactory *)factory, values, &params, fault));
    return detonation_create(&params, model, fault);
}

static void describe(const ModelFactory *factory, const double from[MAX_VARIED], const double to[MAX_VARIED],
                     Record *record) {
    const DetonationFactory *own = (const DetonationFactory *)factory;
    const double corners[3][MAX_VARIED] = {
        {from[0], from[1], from[2]}, {to[0], from[1], from[2]}, {from[0], to[1], from[2]}};
    Wave waves[3] = {{0}};
    for (size_t i = 0; i < LENGTH(waves); i++) {
        WaveParams params;
        Fault checked_before = {0};
        if (!params_at(own, corners[i], &params, &checked_before))
            params_resolve(&params, &waves[i], &checked_before);
    }
    detonation_describe_shared(&own->params, waves, waves + 1, 2, record);
}

/* A boundary in viscosity is measured against the inviscid wave. */
static evs_status baseline(const ModelFactory *factory, ModelFactory **made, Fault *fault) {
    const DetonationFactory *own = (const DetonationFactory *)factory;
    if (!params_is_diffusive(own->keys[0]) || params_is_viscous(own->keys[1])) return EVS_OK;
    WaveParams params = own->params;
    while (!params_inviscid(&params)) params.chosen[CHOICE_MODEL]++;
    /* The same threshold as the viscous waves, though in classical scales the inviscid default differs. */
    if (!params.given[KEY_E_IG] && !params.given[KEY_IGNITION_WEIGHT])
        params_pin_default(&params, KEY_IGNITION_WEIGHT);
    return detonation_factory(&params, made, fault);
}

static evs_status summarise_boundary(const ModelFactory *factory, double onset, double fit_limit,
                                     Record *record, Fault *fault) {
    return detonation_summarise_boundary(((const DetonationFactory *)factory)->keys, onset, fit_limit, record,
                                         fault);
}

/* With one step, the fastest wavelength is the customary estimate of a cell's width. */
static void summarise_dispersion(Record *record) {
    json_t *fastest = json_object_get(json_object_get(record->root, "dispersion"), "fastest");
    if (fastest)
        record_put(record, fastest, "cell_width", json_incref(json_object_get(fastest, "wavelength")));
}

evs_status detonation_factory(const WaveParams *params, ModelFactory **factory, Fault *fault) {
    static const FactoryOps OPS = {.vary = vary,
                                   .make = make,
                                   .describe = describe,
                                   .baseline = baseline,
                                   .summarise_boundary = summarise_boundary,
                                   .summarise_dispersion = summarise_dispersion};
    DetonationFactory *own;
    NEW(own, 1, fault);
    *own = (DetonationFactory){.factory = {&OPS, .forgiving = true}, .params = *params};
    *factory = &own->factory;
    return EVS_OK;
}

/* The modes overlap by Re sqrt(lambda^2 + height^2) in place of Re lambda, which is most just above the
 * point. */
double detonation_limit_near_branch(double limit, double height, double gap) {
    double at_the_gap = sqrt(gap * (2 + gap)) / (1 + gap);
    return limit * fmin(1, fmax(at_the_gap, -limit / height));
}
