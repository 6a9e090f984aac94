/* Fits a study's regions into the part of the plane where D is analytic. */
#include "continuation/watch.h"

/* The margin, as a share of the family's scale. A zero moves about a third of it in a step of a track. */
static const double MARGIN = 0.35;
/* A margin takes at most this share of the room that there is. */
static const double ROOM_SHARE = 0.9;
/* A look that stays right of the axis does so by this share of its centre's distance. */
static const double RIGHT_SHARE = 0.3;
/* A look gives zeros as one cluster if they are within this share of its radius. */
static const double LOOK_CLUSTER = 1e-2;
/* A zero on the edge of a region that we chose is no reason to fail, so the edge moves and the search
 * repeats. The shares after the third are tried only while the model refuses the region itself. */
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

/* The widened region, whether or not D reaches all of it. */
static Region watched_whole(const Family *family, const Visit *visit, double shrinking) {
    double margin = shrinking * MARGIN * visit->scale;
    return widened(family, margin,
                   fmin(margin, shrinking * ROOM_SHARE * left_room(family, visit->problem.model)));
}

static Region watched_main(const Family *family, const Visit *visit, double shrinking) {
    const Model *model = visit->problem.model;
    Region whole = watched_whole(family, visit, shrinking), box = region_bounds(&whole);
    double clear = region_bounds(&family->region).a0 - shrinking * ROOM_SHARE * model->blind_beyond;
    return model_is_blind(model, &box) ? widened(family, shrinking * MARGIN * visit->scale, fmax(clear, 0))
                                       : whole;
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

static Region looked_at(const Family *family, const Visit *visit, double shrinking) {
    const Model *model = visit->problem.model;
    double complex centre = visit->centre;
    double reach = shrinking * visit->radius,
           left = fmax(creal(centre) - reach, visit->right_of_axis ? shrinking * RIGHT_SHARE * creal(centre)
                                                                   : shrinking * model->left_limit);
    Region box =
        region_box(left, fmax(creal(centre), left) + reach, cimag(centre) - reach, cimag(centre) + reach);
    /* An edge near the real axis would pass near real zeros. */
    if (box.b0 < reach / 4) box = mirrored(family, box);
    return avoiding_blind(model, box, centre);
}

void watch_set_up(const Family *family, Visit *visit, size_t attempt) {
    Spectrum *spectrum = &visit->spectrum;
    const atomic_int *stop = spectrum->outcome.fault.stop;
    Region region = visit->kind == VISIT_WATCH  ? watched_main(family, visit, SHRINKINGS[attempt])
                    : visit->kind == VISIT_LOOK ? looked_at(family, visit, SHRINKINGS[attempt])
                                                : family->region;
    spectrum_free(spectrum);
    *spectrum = family_spectrum(family, &visit->problem, region, visit->want);
    spectrum->outcome.fault.stop = stop;
    spectrum->level = visit->level;
    /* A study counts where it expects few zeros or none. */
    spectrum->undivided = visit->want == WANT_COUNT;
    spectrum->count_only = visit->count_only;
    if (visit->tol > 0) spectrum->tol = visit->tol;
    spectrum->cluster = fmax(spectrum->cluster, LOOK_CLUSTER * visit->radius);
}

static bool takes_part(const Visit *visit, size_t attempt) {
    if (!visit->solved || visit->kind == VISIT_WAVE || visit->kind == VISIT_HALF_PLANE) return false;
    if (!attempt) return true;
    bool can_shrink = visit->kind == VISIT_WATCH || (visit->kind == VISIT_LOOK && SHRINKINGS[attempt] > 0);
    return can_shrink && visit->spectrum.outcome.status == EVS_UNRESOLVED &&
           (attempt < ORDINARY_ATTEMPTS || visit->spectrum.region_refused);
}

typedef struct {
    const Family *family;
    size_t attempt;
    LIST(Visit *) visits;
} Round;

static void round_free(Round *round) {
    free(round->visits.at);
}

static void strips_task(void *data, size_t index) {
    const Round *round = data;
    Visit *visit = round->visits.at[index];
    Outcome *outcome = &visit->spectrum.outcome;
    if (visit->kind != VISIT_WATCH || outcome->status) return;
    Region whole = watched_whole(round->family, visit, SHRINKINGS[round->attempt]),
           box = region_bounds(&whole);
    if (model_is_blind(visit->problem.model, &box))
        outcome->status = search_strips(round->family, box, &visit->spectrum, &outcome->fault);
}

static evs_status search_round(Round *round, Engine *engine, Fault *fault) {
    size_t count = round->visits.count;
    SCOPED Spectrum *spectra = NULL;
    NEW(spectra, count, fault);
    for (size_t i = 0; i < count; i++) {
        watch_set_up(round->family, round->visits.at[i], round->attempt);
        spectra[i] = round->visits.at[i]->spectrum;
    }
    evs_status status = spectrum_find_all(engine, spectra, count, fault);
    for (size_t i = 0; i < count; i++) {
        round->visits.at[i]->spectrum = spectra[i];
        round->visits.at[i]->spectrum.outcome.fault.stop = fault->stop;
    }
    return status ? status : engine_parallel(engine, count, strips_task, round, fault);
}

typedef struct {
    const Family *family;
    Visit *visits;
} Judging;

static void judge_task(void *data, size_t index) {
    const Judging *judging = data;
    const Family *family = judging->family;
    Visit *visit = &judging->visits[index];
    Outcome judged = {.fault.stop = visit->spectrum.outcome.fault.stop};
    if (!visit->solved || visit->spectrum.outcome.status) return;
    if (visit->kind == VISIT_HALF_PLANE)
        judged.status = verdict_of_half_plane(&visit->spectrum, &visit->verdict, &judged.fault);
    else if (visit->judged)
        judged.status = verdict_of_region(&visit->spectrum, &family->region,
                                          visit->want == WANT_UNCHECKED ? SCOPE_REGION : family->scope,
                                          &visit->verdict, &judged.fault);
    visit->spectrum.outcome = judged;
}

evs_status watch_all(const Family *family, Engine *engine, Visit *visits, size_t count, Fault *fault) {
    for (size_t attempt = 0; attempt < LENGTH(SHRINKINGS); attempt++) {
        SCOPED_BY(round_free) Round round = {.family = family, .attempt = attempt};
        for (Visit *visit = visits; visit < visits + count; visit++)
            if (takes_part(visit, attempt)) PUSH(round.visits, visit, fault);
        if (!round.visits.count) break;
        TRY(search_round(&round, engine, fault));
    }
    return engine_parallel(engine, count, judge_task, &(Judging){family, visits}, fault);
}
