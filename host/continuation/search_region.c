/* Fits a study's regions into the part of the plane where D is analytic. */
#include "continuation/search_region.h"

/* The margin, as a fraction of the family's scale. A zero moves about a third of it in a step of a track. */
static const double MARGIN = 0.35;
/* A margin takes at most this fraction of the room that there is. */
static const double ROOM_FRACTION = 0.9;
/* A local search that stays right of the axis does so by this fraction of its centre's distance. */
static const double RIGHT_FRACTION = 0.3;
/* A local search gives zeros as one cluster if they are within this fraction of its radius. */
static const double LOCAL_CLUSTER = 1e-2;
/* A zero on the edge of a region that we chose is no reason to fail, so the edge moves and the search
 * repeats. The fractions after the third are tried only while the model refuses the region itself. */
static const double SHRINKINGS[] = {1, 0.71, 0.37, 0.13, 0.04, 0.01, 0.002, 0};
enum { ORDINARY_ATTEMPTS = 3, MAX_STRIPS = 3 };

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

static double left_room(const Family *family, const Model *model) {
    double leftmost = region_bounds(&family->region).a0;
    if (model->has_sonic_tail) return fmax(leftmost, 0);
    /* Left of the axis such a far field is costly, and a region that keeps off the axis holds no crossing. */
    return model->has_numeric_far_field && leftmost > 0 ? leftmost : leftmost - model->left_limit;
}

/* Adds the zeros left of the main region, in the strips between the model's excluded bands. */
static evs_status search_strips(const Family *family, Region box, Spectrum *whole, Fault *fault) {
    Band excluded = whole->problem->model->excluded;
    const Band strips[MAX_STRIPS] = {
        {-excluded.from, excluded.from}, {excluded.to, INFINITY}, {-INFINITY, -excluded.to}};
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

/* The widened region, whether or not D reaches all of it. */
static Region searched_whole(const Family *family, const PointSearch *search, double shrinking) {
    double margin = shrinking * MARGIN * search->scale;
    return widened(family, margin,
                   fmin(margin, shrinking * ROOM_FRACTION * left_room(family, search->problem.model)));
}

static Region searched_main(const Family *family, const PointSearch *search, double shrinking) {
    const Model *model = search->problem.model;
    Region whole = searched_whole(family, search, shrinking), box = region_bounds(&whole);
    double clear = region_bounds(&family->region).a0 - shrinking * ROOM_FRACTION * model->excluded_beyond;
    return model_excludes(model, &box) ? widened(family, shrinking * MARGIN * search->scale, fmax(clear, 0))
                                       : whole;
}

/* Keeps a box out of the model's excluded bands: between them if its centre is, and else right of where they
 * begin. */
static Region avoiding_excluded(const Model *model, Region box, double complex centre) {
    double height = fabs(cimag(centre));
    Band excluded = model->excluded, clear = {excluded.to, INFINITY};
    if (!model_excludes(model, &box)) return box;
    if (height >= excluded.from && height <= excluded.to)
        return region_box(ROOM_FRACTION * model->excluded_beyond, fmax(box.a1, -box.a0), box.b0, box.b1);
    if (height < excluded.from)
        clear = (Band){-excluded.from, excluded.from};
    else if (cimag(centre) < 0)
        clear = (Band){-INFINITY, -excluded.to};
    return region_box(box.a0, box.a1, fmax(box.b0, clear.from), fmin(box.b1, clear.to));
}

static Region looked_at(const Family *family, const PointSearch *search, double shrinking) {
    const Model *model = search->problem.model;
    double complex centre = search->centre;
    double reach = shrinking * search->radius,
           left =
               fmax(creal(centre) - reach, search->right_of_axis ? shrinking * RIGHT_FRACTION * creal(centre)
                                                                 : shrinking * model->left_limit);
    Region box =
        region_box(left, fmax(creal(centre), left) + reach, cimag(centre) - reach, cimag(centre) + reach);
    /* An edge near the real axis would pass near real zeros. */
    if (box.b0 < reach / 4) box = mirrored(family, box);
    return avoiding_excluded(model, box, centre);
}

void search_region_set_up(const Family *family, PointSearch *search, size_t attempt) {
    Spectrum *spectrum = &search->spectrum;
    const atomic_int *stop = spectrum->outcome.fault.stop;
    Region region = search->kind == SEARCH_WITH_MARGIN ? searched_main(family, search, SHRINKINGS[attempt])
                    : search->kind == SEARCH_LOCAL     ? looked_at(family, search, SHRINKINGS[attempt])
                                                       : family->region;
    spectrum_free(spectrum);
    *spectrum = family_spectrum(family, &search->problem, region, search->want);
    spectrum->outcome.fault.stop = stop;
    spectrum->level = search->level;
    /* A study counts where it expects few zeros or none. */
    spectrum->undivided = search->want == WANT_COUNT;
    spectrum->count_only = search->count_only;
    if (search->tol > 0) spectrum->tol = search->tol;
    spectrum->cluster = fmax(spectrum->cluster, LOCAL_CLUSTER * search->radius);
}

static bool takes_part(const PointSearch *search, size_t attempt) {
    if (!search->solved || search->kind == SEARCH_NOTHING || search->kind == SEARCH_HALF_PLANE) return false;
    if (!attempt) return true;
    bool can_shrink =
        search->kind == SEARCH_WITH_MARGIN || (search->kind == SEARCH_LOCAL && SHRINKINGS[attempt] > 0);
    return can_shrink && search->spectrum.outcome.status == EVS_UNRESOLVED &&
           (attempt < ORDINARY_ATTEMPTS || search->spectrum.region_refused);
}

typedef struct {
    const Family *family;
    size_t attempt;
    LIST(PointSearch *) searches;
} Round;

static void round_free(Round *round) {
    free(round->searches.at);
}

static void strips_task(void *data, size_t index) {
    const Round *round = data;
    PointSearch *search = round->searches.at[index];
    Outcome *outcome = &search->spectrum.outcome;
    if (search->kind != SEARCH_WITH_MARGIN || outcome->status) return;
    Region whole = searched_whole(round->family, search, SHRINKINGS[round->attempt]),
           box = region_bounds(&whole);
    if (model_excludes(search->problem.model, &box))
        outcome->status = search_strips(round->family, box, &search->spectrum, &outcome->fault);
}

static evs_status search_round(Round *round, Engine *engine, Fault *fault) {
    size_t count = round->searches.count;
    SCOPED Spectrum *spectra = NULL;
    NEW(spectra, count, fault);
    for (size_t i = 0; i < count; i++) {
        search_region_set_up(round->family, round->searches.at[i], round->attempt);
        spectra[i] = round->searches.at[i]->spectrum;
    }
    evs_status status = spectrum_find_all(engine, spectra, count, fault);
    for (size_t i = 0; i < count; i++) {
        round->searches.at[i]->spectrum = spectra[i];
        round->searches.at[i]->spectrum.outcome.fault.stop = fault->stop;
    }
    return status ? status : engine_parallel(engine, count, strips_task, round, fault);
}

typedef struct {
    const Family *family;
    PointSearch *searches;
} Judging;

static void judge_task(void *data, size_t index) {
    const Judging *judging = data;
    const Family *family = judging->family;
    PointSearch *search = &judging->searches[index];
    Outcome judged = {.fault.stop = search->spectrum.outcome.fault.stop};
    if (!search->solved || search->spectrum.outcome.status) return;
    if (search->kind == SEARCH_HALF_PLANE)
        judged.status = verdict_of_half_plane(&search->spectrum, &search->verdict, &judged.fault);
    else if (search->judged)
        judged.status = verdict_of_region(&search->spectrum, &family->region,
                                          search->want == WANT_UNCHECKED ? SCOPE_REGION : family->scope,
                                          &search->verdict, &judged.fault);
    search->spectrum.outcome = judged;
}

evs_status search_regions(const Family *family, Engine *engine, PointSearch *searches, size_t count,
                          Fault *fault) {
    for (size_t attempt = 0; attempt < LENGTH(SHRINKINGS); attempt++) {
        SCOPED_BY(round_free) Round round = {.family = family, .attempt = attempt};
        for (PointSearch *search = searches; search < searches + count; search++)
            if (takes_part(search, attempt)) PUSH(round.searches, search, fault);
        if (!round.searches.count) break;
        TRY(search_round(&round, engine, fault));
    }
    return engine_parallel(engine, count, judge_task, &(Judging){family, searches}, fault);
}
