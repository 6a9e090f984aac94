/* The model says from which radius on it has no scale of its own. If that alone rules out zeros, the shells
 * end there. Otherwise they go on until the ripple has settled and two octaves hold no zero, and then again
 * from the flame's own scale, if that lies further out. */
#include "spectrum/half_plane.h"

#include "spectrum/pieces.h"

#include <limits.h>

/* These radii are in the model's scale, 1 / time_scale. By the first, an echo has several periods in an
 * octave. The walk gives up at the second, or for a model that damps short waves at the third. */
static const double FIRST_RADIUS = 8, LAST_RADIUS = 1100, LAST_DAMPED_RADIUS = 4e4;
/* The first shell ends at this radius in the same scale, and each of the others is this many times the last.
 * One stretches by so much, so that no sliver is left. After a few zeros more will come, and the shells are
 * octaves, whose plans are no larger than their zeros need. */
static const double FIRST_SHELL = 16, SHELL_RATIO = 4, STRETCH = 1.3;
enum { FEW_ZEROS = 8 };
/* The walk gives up at an octave with more zeros than the first. Then the second are enough to list. */
enum { CROWDED_OCTAVE = 200, ENOUGH_ZEROS = 100 };

Region half_plane_region(void) {
    return region_half_annulus(0, 0, INFINITY);
}

bool half_plane_is_wanted(const Region *region) {
    return region->polar && isinf(region->a1);
}

double half_plane_margin(const Model *model, double tol) {
    return tol * fmin(1 / model->time_scale, model_unit(model));
}

typedef struct {
    Pieces pieces;
    double covered; /* the shells have reached this radius */
    bool stuck;     /* the next one could not be searched */
} Walk;

static void walk_free(Walk *walk) {
    free(walk->pieces.zeros.at);
}

/* Whether the walk can learn no more, or a probe has its answer. */
static bool is_over(const Walk *walk) {
    return walk->stuck || (walk->pieces.known && walk->pieces.coverage->count);
}

/* Stops early once it has met `enough` zeros. */
static evs_status cover(Walk *walk, double radius, int enough, Fault *fault) {
    Coverage *coverage = walk->pieces.coverage;
    double first = FIRST_SHELL / walk->pieces.problem->model->time_scale;
    while (walk->covered < radius && !is_over(walk) && coverage->count < enough) {
        double to = fmax(first, (coverage->count > FEW_ZEROS ? 2 : SHELL_RATIO) * walk->covered);
        if (STRETCH * to > radius) to = radius;
        evs_status status = pieces_search_shell(&walk->pieces, walk->covered, to, fault);
        walk->stuck = status == EVS_UNRESOLVED;
        if (walk->stuck) break;
        TRY(status);
        walk->covered = to;
        coverage->is_blank = false;
    }
    return EVS_OK;
}

static evs_status find_bound(const Pieces *pieces, OuterBound *bound, Fault *fault) {
    TRY(problem_outer_bound(pieces->problem, pieces->tol, bound, fault));
    bound->radius = fmax(bound->radius, FIRST_RADIUS / pieces->problem->model->time_scale);
    return EVS_OK;
}

static double last_radius(const Model *model, double first) {
    double damped = fmin(model->damped_beyond, LAST_DAMPED_RADIUS / model->time_scale);
    return fmax(fmax(LAST_RADIUS / model->time_scale, damped), 16 * first);
}

/* Moves the high frequencies out by an octave, and sets `ended` if the ripple has settled there. An echo that
 * is far stronger than the signal leaves little ripple too, so a rough count must agree. */
static evs_status next_octave(const Pieces *pieces, HighFrequencies *high_frequencies, Fault *fault) {
    double top = 8 * high_frequencies->radius;
    Spectrum octave = pieces_shell(pieces, pieces_first_shift(pieces), top / 2, top);
    octave.want = WANT_UNCHECKED;
    high_frequencies->ended = false;
    TRY(ripple_advance(&high_frequencies->ripple, &octave, fault));
    high_frequencies->radius *= 2;
    if (!ripple_has_settled(&high_frequencies->ripple)) return EVS_OK;
    octave.count_only = true;
    evs_status status = pieces->known ? EVS_OK : spectrum_find(&octave, fault);
    spectrum_free(&octave);
    high_frequencies->ended = !status && !octave.count;
    high_frequencies->is_crowded = octave.count > CROWDED_OCTAVE;
    return status == EVS_UNRESOLVED ? EVS_OK : status;
}

/* Sets the high frequencies up so that the next octave puts their radius at `first`. */
static evs_status first_octave(Pieces pieces, double first, HighFrequencies *high_frequencies, Fault *fault) {
    /* It shares the next one's plan. */
    pieces.reach = fmax(pieces.reach, 4 * first);
    *high_frequencies =
        (HighFrequencies){first / 4, .by_ripple = true, .ripple.amplitudes = {INFINITY, INFINITY}};
    return next_octave(&pieces, high_frequencies, fault);
}

static bool can_go_on(const Model *model, double first, const HighFrequencies *high_frequencies) {
    return !high_frequencies->ended && !high_frequencies->is_crowded &&
           8 * high_frequencies->radius <= last_radius(model, first);
}

/* The radius from which the ripple must be followed again, or 0. A flame's modes reach about a quarter of its
 * rate, so two empty octaves that end there say nothing yet. */
static double radius_of_flame(const OuterBound *bound, const HighFrequencies *high_frequencies) {
    bool echo_is_over = ripple_has_settled(&high_frequencies->ripple) && !high_frequencies->is_crowded;
    return echo_is_over && 4 * high_frequencies->radius < bound->flame_rate ? bound->flame_rate / 2 : 0;
}

evs_status half_plane_bound(Problem *problem, double tol, HighFrequencies *high_frequencies, Fault *fault) {
    Pieces pieces = {problem, .tol = tol};
    OuterBound bound;
    TRY(find_bound(&pieces, &bound, fault));
    *high_frequencies =
        (HighFrequencies){isinf(bound.radius) ? FIRST_SHELL / problem->model->time_scale : bound.radius,
                          .ended = bound.is_final};
    if (bound.is_final || isinf(bound.radius)) return EVS_OK;
    double first = bound.radius;
    while (first > 0) {
        TRY(first_octave(pieces, first, high_frequencies, fault));
        while (can_go_on(problem->model, first, high_frequencies))
            TRY(next_octave(&pieces, high_frequencies, fault));
        first = radius_of_flame(&bound, high_frequencies);
    }
    return EVS_OK;
}

/* `furthest` is the size of the known zeros. */
static evs_status follow_ripple(Walk *walk, double first, double furthest, Fault *fault) {
    const Pieces *pieces = &walk->pieces;
    HighFrequencies *high_frequencies = &pieces->coverage->high_frequencies;
    high_frequencies->ended = false;
    /* The last octaves of a known region come free, and are all that most waves need. */
    if (pieces->known) first = fmax(first, pieces->known->a1 / 4);
    /* A zero that is met on the way there spares the largest plans. */
    if (pieces->known && first > 2 * walk->covered) TRY(cover(walk, first, INT_MAX, fault));
    if (!is_over(walk)) TRY(first_octave(*pieces, first, high_frequencies, fault));
    while (!is_over(walk) && can_go_on(pieces->problem->model, first, high_frequencies)) {
        TRY(next_octave(pieces, high_frequencies, fault));
        /* The last octave seems empty, and is kept apart from the zeros, so that they get a smaller plan. */
        if (high_frequencies->ended && !pieces->known)
            TRY(cover(walk, 2 * high_frequencies->radius, INT_MAX, fault));
        if (high_frequencies->ended || pieces->known)
            TRY(cover(walk, 4 * high_frequencies->radius, INT_MAX, fault));
        high_frequencies->ended &=
            !is_over(walk) && fmax(furthest, pieces->coverage->furthest) <= high_frequencies->radius;
    }
    return EVS_OK;
}

static evs_status walk_outward(Walk *walk, double furthest, Fault *fault) {
    Coverage *coverage = walk->pieces.coverage;
    HighFrequencies *high_frequencies = &coverage->high_frequencies;
    OuterBound bound;
    TRY(find_bound(&walk->pieces, &bound, fault));
    if (bound.is_final) {
        TRY(cover(walk, bound.radius, INT_MAX, fault));
        *high_frequencies = (HighFrequencies){walk->covered, .ended = !is_over(walk)};
        return EVS_OK;
    }
    Outcome walked = {.fault.stop = fault->stop};
    if (isinf(bound.radius))
        walked.status = FAIL(&walked.fault, EVS_UNRESOLVED, "the frozen coefficients give no estimate");
    else
        walked.status = follow_ripple(walk, bound.radius, furthest, &walked.fault);
    double flame = walked.status || is_over(walk) ? 0 : radius_of_flame(&bound, high_frequencies);
    if (flame > 0) walked.status = follow_ripple(walk, flame, furthest, &walked.fault);
    if (walked.status != EVS_UNRESOLVED) TRY(outcome_raise(&walked, fault));
    if (high_frequencies->ended) return EVS_OK;
    double seen = 4 * high_frequencies->radius, least = FIRST_SHELL / walk->pieces.problem->model->time_scale;
    TRY(cover(walk, fmax(high_frequencies->radius, isinf(bound.radius) ? SHELL_RATIO * least : least),
              ENOUGH_ZEROS, fault));
    high_frequencies->radius = walk->covered;
    if (is_over(walk)) return EVS_OK;
    if (walked.status)
        fault_write(&coverage->gap, "nothing is known beyond |lambda| = %.4g: %s", walk->covered,
                    walked.fault.text);
    else
        fault_write(&coverage->gap,
                    "the zeros do not seem to end: D has not reached its high-frequency form by |lambda| = "
                    "%.4g, and only those within %.4g are counted",
                    seen, walk->covered);
    return EVS_OK;
}

static Walk begin_walk(const Spectrum *like, const EssentialVerdict *essential, Coverage *coverage) {
    *coverage = (Coverage){.least_growth = half_plane_margin(like->problem->model, like->tol)};
    return (Walk){.pieces = {like->problem, like->tol, like->want, essential, .coverage = coverage}};
}

evs_status half_plane_search(Spectrum *spectrum, const EssentialVerdict *essential, Coverage *coverage,
                             Fault *fault) {
    SCOPED_BY(walk_free) Walk walk = begin_walk(spectrum, essential, coverage);
    coverage->is_blank = true;
    TRY(pieces_search_origin(&walk.pieces, &walk.covered, fault));
    TRY(walk_outward(&walk, 0, fault));
    spectrum_free(spectrum);
    spectrum->zeros = walk.pieces.zeros;
    walk.pieces.zeros = (Zeros){0};
    spectrum->drift = walk.pieces.drift;
    spectrum->blurred = walk.pieces.blurred;
    spectrum->region = region_half_annulus(0, half_plane_margin(spectrum->problem->model, spectrum->tol),
                                           coverage->high_frequencies.radius);
    spectrum->count = 0;
    for (size_t i = 0; i < spectrum->zeros.count; i++) spectrum->count += spectrum->zeros.at[i].multiplicity;
    return zeros_complete(&spectrum->zeros, fault);
}

evs_status half_plane_probe(const Spectrum *known, const Region *region, const EssentialVerdict *essential,
                            Coverage *coverage, Fault *fault) {
    SCOPED_BY(walk_free) Walk walk = begin_walk(known, essential, coverage);
    double furthest = 0, hole = region->a0;
    for (const Zero *zero = known->zeros.at; zero < known->zeros.at + known->zeros.count; zero++)
        if (region_depth(region, zero->z) > 0) furthest = fmax(furthest, cabs(zero->z));
    walk.pieces.want = WANT_COUNT;
    walk.pieces.known = region;
    walk.pieces.reach = fmax(known->reach, region_reach(&known->region));
    TRY(pieces_search_origin(&walk.pieces, &hole, fault));
    walk.covered = fmax(hole, region->a1);
    return is_over(&walk) ? EVS_OK : walk_outward(&walk, furthest, fault);
}
