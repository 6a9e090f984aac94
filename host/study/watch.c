/* Fits a study's regions into the part of the plane where D is analytic. */
#include "study/watch.h"

/* The margin, as a share of the family's scale. A zero moves about a third of it in a step of a track. */
static const double MARGIN = 0.35;
/* A margin takes at most this share of the room that there is. */
static const double ROOM_SHARE = 0.9;
/* A look gives zeros as one cluster if they are within this share of its radius. */
static const double LOOK_CLUSTER = 1e-2;
/* A zero on the edge of a region that we chose is no reason to fail, so the edge moves and the search
 * repeats. The shares after the third are tried only while the model refuses the region itself. */
static const double SHRINKINGS[] = {1, 0.71, 0.37, 0.13, 0.04, 0.01, 0.002, 0};
enum { ORDINARY_ATTEMPTS = 3, MAX_STRIPS = 3 };

static bool worth_repeating(const Family *family, const Spectrum *spectrum, size_t attempt,
                            evs_status status) {
    return status == EVS_UNRESOLVED && family->problem.resolutions.count &&
           (attempt < ORDINARY_ATTEMPTS || spectrum->region_refused);
}

/* In a real family, makes a box symmetric about the real axis. */
static Region mirrored(const Family *family, Region box) {
    double height = fmax(box.b1, -box.b0);
    return family->is_complex ? box : region_box(box.a0, box.a1, -height, height);
}

/* The family's region with a margin, which is `left` on the left. */
static Region widened(const Family *family, double margin, double left) {
    const Region *region = &family->region;
    Region box = mirrored(family, region_bounds(region));
    if (!region->polar || region_is_round(region))
        return region_box(box.a0 - left, box.a1 + margin, box.b0 - margin, box.b1 + margin);
    return region_half_annulus(-left, left > 0 ? 0 : region->a0, region->a1 + left + margin);
}

static double left_room(const Family *family) {
    const Model *model = family->problem.model;
    double leftmost = region_bounds(&family->region).a0;
    /* Left of the axis such a far field is costly, and a region that keeps off the axis holds no crossing. */
    return model->needs_kato && leftmost > 0 ? leftmost : leftmost - model->left_limit;
}

/* Adds the zeros left of the main region, in the strips between the model's blind bands. */
static evs_status search_strips(const Family *family, Region box, Spectrum *whole, Fault *fault) {
    Band blind = whole->problem->model->blind;
    const Band strips[MAX_STRIPS] = {{-blind.from, blind.from}, {blind.to, INFINITY}, {-INFINITY, -blind.to}};
    for (int i = 0; i < MAX_STRIPS; i++) {
        Region strip = region_box(box.a0, region_bounds(&whole->region).a0, fmax(box.b0, strips[i].from),
                                  fmin(box.b1, strips[i].to));
        /* In a real family the last strip mirrors the one before. */
        bool twin = !family->is_complex && i > 0;
        if (!(strip.b0 < strip.b1) || (twin && i == 2)) continue;
        SCOPED_BY(spectrum_free) Spectrum part = family_spectrum(family, whole->problem, strip, whole->want);
        part.reach = region_reach(&whole->region);
        TRY(spectrum_find(&part, fault));
        for (size_t j = 0; j < part.zeros.count; j++) {
            part.zeros.at[j].twin = twin;
            PUSH(whole->zeros, part.zeros.at[j], fault);
        }
    }
    return zeros_complete(&whole->zeros, fault);
}

static evs_status watch_once(Family *family, double shrinking, Want want, Spectrum *spectrum, Fault *fault) {
    double margin = shrinking * MARGIN * family_scale(family),
           left = fmin(margin, shrinking * ROOM_SHARE * left_room(family));
    Region wide = widened(family, margin, left), box = region_bounds(&wide);
    bool in_strips = model_is_blind(family->problem.model, &box);
    double clear =
        region_bounds(&family->region).a0 - shrinking * ROOM_SHARE * family->problem.model->blind_beyond;
    spectrum_free(spectrum);
    *spectrum = family_spectrum(family, &family->problem,
                                in_strips ? widened(family, margin, fmax(clear, 0)) : wide, want);
    TRY(spectrum_find(spectrum, fault));
    return in_strips ? search_strips(family, box, spectrum, fault) : EVS_OK;
}

evs_status family_watch(Family *family, const double place[2], Want want, Spectrum *spectrum, Fault *fault) {
    TRY(family_move(family, place, fault));
    evs_status status = EVS_OK;
    for (size_t i = 0; i < LENGTH(SHRINKINGS) && (!i || worth_repeating(family, spectrum, i, status)); i++)
        status = watch_once(family, SHRINKINGS[i], want, spectrum, fault);
    return status;
}

/* Keeps a box out of the model's blind bands: between them if its centre is, and else right of where they
 * begin. */
static Region avoiding_blind(const Model *model, Region box, double complex centre) {
    double height = fabs(cimag(centre));
    Band blind = model->blind, clear = {blind.to, INFINITY};
    if (!model_is_blind(model, &box)) return box;
    if (height >= blind.from && height <= blind.to)
        return region_box(ROOM_SHARE * model->blind_beyond, fmax(box.a1, -box.a0), box.b0, box.b1);
    if (height < blind.from)
        clear = (Band){-blind.from, blind.from};
    else if (cimag(centre) < 0)
        clear = (Band){-INFINITY, -blind.to};
    return region_box(box.a0, box.a1, fmax(box.b0, clear.from), fmin(box.b1, clear.to));
}

evs_status family_look(Family *family, const double place[2], double complex centre, double radius, int level,
                       Spectrum *spectrum, Fault *fault) {
    TRY(family_move(family, place, fault));
    const Model *model = family->problem.model;
    evs_status status = EVS_OK;
    for (size_t i = 0; SHRINKINGS[i] > 0 && (!i || worth_repeating(family, spectrum, i, status)); i++) {
        double reach = SHRINKINGS[i] * radius,
               left = fmax(creal(centre) - reach, SHRINKINGS[i] * model->left_limit);
        Region box =
            region_box(left, fmax(creal(centre), left) + reach, cimag(centre) - reach, cimag(centre) + reach);
        /* An edge near the real axis would pass near real zeros. */
        if (box.b0 < reach / 4) box = mirrored(family, box);
        spectrum_free(spectrum);
        *spectrum =
            family_spectrum(family, &family->problem, avoiding_blind(model, box, centre), WANT_UNCHECKED);
        spectrum->level = level;
        spectrum->cluster = fmax(spectrum->cluster, LOOK_CLUSTER * radius);
        status = spectrum_find(spectrum, fault);
    }
    return status;
}
