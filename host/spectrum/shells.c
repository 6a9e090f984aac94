/* A plan's cost grows with its radius, and most zeros lie near the origin. So a wide half annulus is searched
 * in shells, each with its own plans and its own checks. */
#include "spectrum/passes.h"

/* The ratio of a shell's radii, and the least radius of a cut in the model's scale. The cuts avoid simple
 * fractions, at which zeros like to lie. */
static const double SHELL_RATIO = 7.3, LEAST_CUT = 6;

/* The inner radius of the spectrum's shell that ends at `outer`. */
static double cut_below(const Spectrum *spectrum, double outer) {
    const Region *region = &spectrum->region;
    const Model *model = spectrum->problem->model;
    double cut = outer / SHELL_RATIO;
    /* A model with data errors needs too many plans for each shell, and a count alone has few nodes. */
    bool pays = region->polar && !region_is_round(region) && !model->data_errors && !model->has_sonic_tail &&
                !spectrum->count_only && cut * model->time_scale > LEAST_CUT && cut > 2 * region->a0;
    return pays ? cut : region->a0;
}

/* One spectrum's way inward. */
typedef struct {
    Spectrum *whole;
    double outer; /* of the next shell */
    bool undivided;
} Descent;

static Spectrum next_shell(const Descent *descent) {
    const Spectrum *whole = descent->whole;
    Spectrum shell = *whole;
    shell.zeros = (Zeros){0};
    if (descent->undivided) return shell;
    shell.region.a0 = cut_below(whole, descent->outer);
    shell.region.a1 = descent->outer;
    shell.home = whole->home ? whole->home : &whole->region;
    if (descent->outer < whole->region.a1) shell.reach = 0;
    return shell;
}

/* Sets `goes_on` if more of the spectrum is to be searched. */
static evs_status take_shell(Descent *descent, const Spectrum *shell, bool *goes_on, Fault *fault) {
    Spectrum *whole = descent->whole;
    bool is_first = shell->region.a1 == whole->region.a1, is_last = shell->region.a0 == whole->region.a0;
    if (is_first || shell->outcome.status) {
        spectrum_free(whole);
        whole->count = 0;
    }
    *goes_on = !is_last;
    if (shell->outcome.status) {
        /* The cut itself may be to blame, so the undivided search has the last word. */
        *goes_on = descent->undivided = !(is_first && is_last) && !shell->region_refused;
        if (!*goes_on) whole->outcome = shell->outcome;
        whole->region_refused = shell->region_refused;
        return EVS_OK;
    }
    for (size_t i = 0; i < shell->zeros.count; i++) PUSH(whole->zeros, shell->zeros.at[i], fault);
    whole->count += shell->count;
    whole->drift = shell->drift;
    whole->modes = shell->modes;
    whole->blurred = shell->blurred;
    descent->outer = shell->region.a0;
    return is_last ? zeros_complete(&whole->zeros, fault) : EVS_OK;
}

typedef LIST(Spectrum) Shells;

static void shells_free(Shells *shells) {
    for (size_t i = 0; i < shells->count; i++) spectrum_free(&shells->at[i]);
    free(shells->at);
}

evs_status spectrum_find_all(Engine *engine, Spectrum *spectra, size_t count, Fault *fault) {
    SCOPED LIST(Descent) open = {0};
    for (Spectrum *own = spectra; own < spectra + count; own++)
        if (!own->outcome.status) PUSH(open, ((Descent){own, own->region.a1, own->undivided}), fault);
    while (open.count) {
        SCOPED_BY(shells_free) Shells shells = {0};
        for (size_t i = 0; i < open.count; i++) PUSH(shells, next_shell(&open.at[i]), fault);
        TRY(passes_run(engine, shells.at, shells.count, fault));
        open.count = 0;
        for (size_t i = 0; i < shells.count; i++) {
            bool goes_on;
            TRY(take_shell(&open.at[i], &shells.at[i], &goes_on, fault));
            if (goes_on) open.at[open.count++] = open.at[i];
        }
    }
    return EVS_OK;
}

evs_status spectrum_find(Spectrum *spectrum, Fault *fault) {
    spectrum->outcome.status = EVS_OK;
    TRY(spectrum_find_all(spectrum->problem->engine, spectrum, 1, fault));
    return outcome_raise(&spectrum->outcome, fault);
}
