/* Checks found zeros against a second approximation of the function. Each is sought again in a small disc.
 * A disc that misses its zero grows, and if it cannot, that zero and its neighbour become one cluster. */
#include "contour/reading.h"

/* The first disc is this fraction of the region's size: large against a sound zero's move, and small enough
 * for two panels. A cluster's is at most CLUSTER_ROOM times its error, which keeps the bound on its spread
 * tight.
 */
static const double FIRST_DISC = 1e-4, CLUSTER_ROOM = 1e3;
/* Fractions of the distance to the next zero, for the first disc and for the largest, and of that to the
 * edge.
 */
static const double FIRST_APART = 0.02, MOST_APART = 0.45, MOST_INSIDE = 0.9;
static const double GROWTH = 8;
/* An error of this size in log f leaves the count beyond doubt. */
static const double COUNTING_RESOLUTION = 1e-3;
/* Enough to grow a disc from rounding to the region's size, and to merge a large cluster on the way. */
enum { MAX_ROUNDS = 60 };

/* The state of one search's confirmation. The list runs parallel to its zeros. */
typedef struct {
    double radius;
    double added; /* to the error; NaN until the zero is found again */
    double added_to_mean;
} Trial;

typedef struct {
    LIST(Trial) * trials; /* for each search */
    size_t count;
} Trials;

static void trials_free(Trials *all) {
    for (size_t i = 0; i < all->count; i++) free(all->trials[i].at);
    free(all->trials);
}

/* The distance to the nearest other zero, and its index if the list is complete. */
static double nearest_other(const Zeros *zeros, size_t index, size_t *nearest) {
    double least = INFINITY;
    for (size_t i = 0; i < zeros->count; i++) {
        double distance = i == index ? INFINITY : cabs(zeros->at[i].z - zeros->at[index].z);
        if (distance < least) *nearest = i;
        least = fmin(least, distance);
        if (zeros->at[i].twin) least = fmin(least, cabs(conj(zeros->at[i].z) - zeros->at[index].z));
    }
    return least;
}

static double largest_radius(const Search *search, size_t index) {
    size_t nearest;
    return fmin(MOST_INSIDE * region_depth(&search->region, search->zeros.at[index].z),
                MOST_APART * nearest_other(&search->zeros, index, &nearest));
}

static Trial first_trial(const Search *search, size_t index) {
    const Zero *zero = &search->zeros.at[index];
    size_t nearest;
    double radius = fmin(FIRST_DISC * region_contour(&search->region, false).scale,
                         FIRST_APART * nearest_other(&search->zeros, index, &nearest));
    if (zero->multiplicity > 1) radius = fmin(radius, CLUSTER_ROOM * fmax(zero->error, search->target));
    radius = fmin(fmax(radius, 2 * zero->error), largest_radius(search, index));
    return (Trial){fmax(radius, 1e-14 * cabs(zero->z) + 1e-100), NAN, 0};
}

static void check_count(Search *search, const Loop *loop) {
    int winding;
    if (!loop_winding(loop, &winding))
        loop_report(search, loop, true);
    else if (winding != search->count)
        search->outcome.status =
            FAIL(&search->outcome.fault, EVS_UNRESOLVED,
                 "two resolutions count %d and %d zeros: one lies too near the contour at %.6g%+.6gi",
                 winding, search->count, search->closest.re, search->closest.im);
}

static evs_status start_trials(const Search *search, Trials *all, size_t index, Fault *fault) {
    all->trials[index].count = 0;
    for (size_t i = 0; i < search->zeros.count; i++) PUSH(all->trials[index], first_trial(search, i), fault);
    return EVS_OK;
}

/* The disc of zero number `stuck` can grow no more. The list changes, so all trials start again. */
static evs_status merge_stuck(Search *search, size_t stuck, Trials *all, size_t index, Fault *fault) {
    double complex z = search->zeros.at[stuck].z;
    size_t nearest = 0;
    TRY(zeros_complete(&search->zeros, fault));
    for (stuck = 0; search->zeros.at[stuck].z != z;) stuck++;
    if (MOST_APART * nearest_other(&search->zeros, stuck, &nearest) >
        MOST_INSIDE * region_depth(&search->region, z)) {
        search->outcome.status =
            FAIL(&search->outcome.fault, EVS_UNRESOLVED,
                 "two resolutions disagree on the zero near %.6g%+.6gi", creal(z), cimag(z));
        return EVS_OK;
    }
    zeros_merge(&search->zeros, size_min(stuck, nearest), stuck + nearest - size_min(stuck, nearest));
    zeros_gather(&search->zeros, search->real);
    return start_trials(search, all, index, fault);
}

/* `loop` is the first of the search's discs, one for each open trial. */
static evs_status read_discs(Search *search, const Loop *loop, double weight, Trials *all, size_t index,
                             Fault *fault) {
    for (size_t i = 0; i < all->trials[index].count; i++) {
        Trial *trial = &all->trials[index].at[i];
        const Zero *zero = &search->zeros.at[i];
        int winding;
        if (!isnan(trial->added)) continue;
        if (loop_winding(loop, &winding) && winding == zero->multiplicity) {
            Zero again = loop_centroid(search, loop, winding);
            double move = weight * cabs(again.z - zero->z);
            trial->added_to_mean = move + again.mean_error;
            /* A cluster's radius is a bound in itself, so the larger of the two is enough. */
            trial->added = move + (winding > 1 ? fmax(again.error - zero->error, 0) : again.error);
        } else if (trial->radius < largest_radius(search, i))
            trial->radius = fmin(GROWTH * trial->radius, largest_radius(search, i));
        else
            return merge_stuck(search, i, all, index, fault);
        loop++;
    }
    return EVS_OK;
}

static evs_status queue_loops(Search *searches, size_t index, const Trials *all, bool with_boundary,
                              Loops *loops, Fault *fault) {
    Search *search = &searches[index];
    if (with_boundary) {
        TRY(loops_add(loops, searches, index, search_whole_region(search), REGION_PANELS, fault));
        loops->at[loops->count - 1].contour.resolution = COUNTING_RESOLUTION;
        loops->at[loops->count - 1].mesh = &search->mesh;
    }
    for (size_t i = 0; i < all->trials[index].count; i++) {
        double complex z = search->zeros.at[i].z;
        Trial trial = all->trials[index].at[i];
        Part disc = {region_disc(z, trial.radius), search->real && cimag(z) == 0, false};
        if (!isnan(trial.added)) continue;
        TRY(loops_add(loops, searches, index, disc, SMALL_LOOP_PANELS, fault));
        /* Zeros that were gathered on purpose are wanted for their mean. */
        if (search->cluster > 0 && search->zeros.at[i].error > search->cluster)
            loop_sharpen(search, &loops->at[loops->count - 1]);
    }
    return EVS_OK;
}

static void add_errors(Search *search, const Trial *trials, size_t count) {
    search->moved = 0;
    for (size_t i = 0; i < count && !search->outcome.status; i++) {
        if (isnan(trials[i].added))
            search->outcome.status =
                FAIL(&search->outcome.fault, EVS_UNRESOLVED, "two resolutions disagree on the zeros");
        search->zeros.at[i].error += trials[i].added;
        search->zeros.at[i].mean_error += trials[i].added_to_mean;
        search->moved = fmax(search->moved, trials[i].added);
    }
}

static bool takes_part(const Search *search) {
    return !search->outcome.status && !search->skip;
}

evs_status zeros_confirm(Search *searches, size_t count, double weight, Sampler sampler, Fault *fault) {
    SCOPED_BY(trials_free) Trials all = {0};
    NEW(all.trials, count, fault);
    all.count = count;
    for (size_t i = 0; i < count && weight > 0; i++)
        if (takes_part(&searches[i])) TRY(start_trials(&searches[i], &all, i, fault));
    for (int round = 0; round < MAX_ROUNDS; round++) {
        SCOPED Loops loops = {0};
        for (size_t i = 0; i < count; i++)
            if (takes_part(&searches[i])) TRY(queue_loops(searches, i, &all, !round, &loops, fault));
        if (!loops.count) break;
        TRY(quadrature_run(loops.at, loops.count, sampler, fault));
        for (size_t first = 0; first < loops.count; first++) {
            size_t index = loops.at[first].contour.function;
            if (first && loops.at[first - 1].contour.function == index) continue;
            if (!round) check_count(&searches[index], &loops.at[first]);
            if (!searches[index].outcome.status)
                TRY(read_discs(&searches[index], loops.at + first + !round, weight, &all, index, fault));
        }
    }
    for (size_t i = 0; i < count; i++) add_errors(&searches[i], all.trials[i].at, all.trials[i].count);
    return EVS_OK;
}
