/* Each interval's zeros are interpolated from the searches around it, and its middle is searched. If the two
 * disagree, as beside a collision or a change of verdict, the interval is halved. */
#include "continuation/dense.h"

#include <string.h>

/* The middle must be foretold to this fraction of the tolerance. It then joins the stencil. */
static const double MISS_FRACTION = 0.3;
/* Zeros this near the region, as a fraction of the scale, are interpolated too, and none may move further. */
static const double NEARBY = 0.12;
/* Only those this near are passed on, so that none comes or goes just because another patch begins. */
static const double KEPT = 0.01;
/* An interval with fewer steps than the second is cheaper to search at each. */
enum { FIRST_INTERVALS = 24, LEAST_STEPS = 4 };

typedef struct {
    double from, to;
} Interval;

typedef LIST(Interval) Intervals;

void dense_free(Dense *dense) {
    for (size_t i = 0; i < dense->count; i++) free(dense->at[i].chains.at);
    free(dense->at);
}

static double complex interpolate(int count, const double *t, const double complex *z, double at) {
    double complex sum = 0;
    for (int i = 0; i < count; i++) {
        double weight = 1;
        for (int j = 0; j < count; j++) weight *= j == i ? 1 : (at - t[j]) / (t[i] - t[j]);
        sum += weight * z[i];
    }
    return sum;
}

static const Zero *nearest(const PointSearch *search, double complex z) {
    const Zeros *zeros = &search->spectrum.zeros;
    const Zero *best = NULL;
    for (const Zero *zero = zeros->at; zero < zeros->at + zeros->count; zero++)
        if (!best || cabs(zero->z - z) < cabs(best->z - z)) best = zero;
    return best;
}

static bool is_within(const Family *family, const PointSearch *search, const Zero *zero, double fraction) {
    return region_depth(&family->region, zero->z) > -fraction * search->scale;
}

static int count_growing(const Family *family, const Zeros *zeros) {
    int count = 0;
    for (const Zero *zero = zeros->at; zero < zeros->at + zeros->count; zero++)
        if (creal(zero->z) > zero->error && region_depth(&family->region, zero->z) > 0)
            count += zero->multiplicity;
    return count;
}

static bool judged_alike(const PointSearch *a, const PointSearch *b) {
    return !a->spectrum.outcome.status && !b->spectrum.outcome.status && a->verdict.kind == b->verdict.kind &&
           (a->verdict.unstable > 0 ? b->verdict.unstable > 0
                                    : !b->verdict.unstable && !a->verdict.outside == !b->verdict.outside);
}

/* The searches nearest to the middle come first, so that each link of a chain is foreseen by those before. */
static void choose_stencil(const PointSearches *known, double middle, const PointSearch **stencil) {
    size_t above = 0;
    while (known->at[above].place[0] < middle) above++;
    size_t below = above - 1;
    stencil[0] = &known->at[below];
    stencil[1] = &known->at[above];
    for (int i = 2; i < DENSE_STENCIL; i++)
        stencil[i] = &known->at[above + 1 == known->count || (below && i % 2) ? --below : ++above];
}

/* Follows one zero of the middle through the stencil. Returns how far off the interpolation is without it. */
static double link_chain(const PointSearch *const *stencil, const Zero *zero, Patch *patch, Chain *chain) {
    double t[DENSE_STENCIL + 1] = {patch->t[DENSE_STENCIL]};
    double complex z[DENSE_STENCIL + 1] = {zero->z};
    chain->z[DENSE_STENCIL] = zero->z;
    chain->multiplicity = zero->multiplicity;
    patch->error = fmax(patch->error, zero->error);
    for (int i = 0; i < DENSE_STENCIL; i++) {
        const Zero *link = nearest(stencil[i], interpolate(i + 1, t, z, patch->t[i]));
        if (!link || link->multiplicity != zero->multiplicity ||
            (i < 2 && cabs(link->z - zero->z) > NEARBY * stencil[i]->scale))
            return INFINITY;
        t[i + 1] = patch->t[i];
        z[i + 1] = chain->z[i] = link->z;
    }
    return cabs(interpolate(DENSE_STENCIL, patch->t, chain->z, t[0]) - zero->z);
}

/* Whether each zero that is kept at one end of the interval is in exactly one chain. */
static bool accounts_for(const Family *family, const Patch *patch, const PointSearch *const *stencil,
                         int end) {
    const Zeros *zeros = &stencil[end]->spectrum.zeros;
    for (const Zero *zero = zeros->at; zero < zeros->at + zeros->count; zero++) {
        int chains = 0;
        for (size_t i = 0; i < patch->chains.count; i++) chains += patch->chains.at[i].z[end] == zero->z;
        if (chains != 1 && is_within(family, stencil[end], zero, KEPT)) return false;
    }
    return true;
}

static evs_status try_patch(const Family *family, const PointSearches *known, const PointSearch *middle,
                            Dense *dense, bool *fits, Fault *fault) {
    const PointSearch *stencil[DENSE_STENCIL];
    const Zeros *zeros = &middle->spectrum.zeros;
    choose_stencil(known, middle->place[0], stencil);
    PUSH(*dense,
         ((Patch){stencil[0]->place[0], stencil[1]->place[0], .middle = *middle,
                  .growing = count_growing(family, zeros)}),
         fault);
    Patch *patch = &dense->at[dense->count - 1];
    patch->middle.spectrum.zeros = (Zeros){0};
    for (int i = 0; i <= DENSE_STENCIL; i++)
        patch->t[i] = (i < DENSE_STENCIL ? stencil[i] : middle)->place[0];
    double allowed = MISS_FRACTION * family->tol * fmin(fmax(1, family->unit), middle->unit), miss = 0;
    *fits = judged_alike(middle, stencil[0]) && judged_alike(middle, stencil[1]);
    for (const Zero *zero = zeros->at; zero < zeros->at + zeros->count && *fits; zero++) {
        if (!is_within(family, middle, zero, NEARBY)) continue;
        PUSH(patch->chains, (Chain){0}, fault);
        miss = fmax(miss, link_chain(stencil, zero, patch, &patch->chains.at[patch->chains.count - 1]));
    }
    patch->error = fmax(patch->error, miss);
    *fits = *fits && miss <= allowed && accounts_for(family, patch, stencil, 0) &&
            accounts_for(family, patch, stencil, 1);
    if (!*fits) free(dense->at[--dense->count].chains.at);
    return EVS_OK;
}

static PointSearch search_at(double t) {
    return (PointSearch){{t}, SEARCH_WITH_MARGIN, .want = WANT_ZEROS, .judged = true};
}

static int by_place(const void *a, const void *b) {
    return (((const PointSearch *)a)->place[0] > ((const PointSearch *)b)->place[0]) -
           (((const PointSearch *)a)->place[0] < ((const PointSearch *)b)->place[0]);
}

/* Replaces the open intervals by the halves of those that do not fit. */
static evs_status refine(Family *family, double spacing, PointSearches *known, Intervals *open, Dense *dense,
                         Fault *fault) {
    SCOPED_BY(searches_free) PointSearches middles = {0};
    SCOPED Intervals current = *open;
    *open = (Intervals){0};
    for (size_t i = 0; i < current.count; i++)
        PUSH(middles, search_at((current.at[i].from + current.at[i].to) / 2), fault);
    TRY(searches_run(family, &middles, fault));
    for (size_t i = 0; i < current.count; i++) {
        Interval own = current.at[i];
        double middle = middles.at[i].place[0];
        bool fits = false;
        TRY(try_patch(family, known, &middles.at[i], dense, &fits, fault));
        if (fits || middle - own.from < LEAST_STEPS * spacing) continue;
        PUSH(*open, ((Interval){own.from, middle}), fault);
        PUSH(*open, ((Interval){middle, own.to}), fault);
    }
    for (; middles.count; middles.count--) PUSH(*known, middles.at[middles.count - 1], fault);
    qsort(known->at, known->count, sizeof *known->at, by_place);
    return EVS_OK;
}

evs_status dense_fit(Family *family, double end, double spacing, Dense *dense, Fault *fault) {
    SCOPED_BY(searches_free) PointSearches known = {0};
    SCOPED Intervals open = {0};
    if (end < FIRST_INTERVALS * LEAST_STEPS * spacing) return EVS_OK;
    for (int i = 0; i <= FIRST_INTERVALS; i++) {
        PUSH(known, search_at(end * i / FIRST_INTERVALS), fault);
        if (i) PUSH(open, ((Interval){known.at[i - 1].place[0], known.at[i].place[0]}), fault);
    }
    TRY(searches_run(family, &known, fault));
    while (open.count) TRY(refine(family, spacing, &known, &open, dense, fault));
    return EVS_OK;
}

evs_status dense_answer(const Dense *dense, const Family *family, PointSearch *search, Fault *fault) {
    double t = search->place[0];
    const Patch *patch = dense->at;
    while (patch < dense->at + dense->count && (t < patch->from || t > patch->to)) patch++;
    if (patch == dense->at + dense->count) return EVS_OK;
    SCOPED Zeros zeros = {0};
    for (const Chain *chain = patch->chains.at; chain < patch->chains.at + patch->chains.count; chain++)
        PUSH(zeros,
             ((Zero){interpolate(DENSE_STENCIL + 1, patch->t, chain->z, t),
                     .multiplicity = chain->multiplicity, .error = patch->error}),
             fault);
    /* Only a search can say what the verdict is once the first zero has begun to grow, or the last has
     * stopped. */
    if (!count_growing(family, &zeros) != !patch->growing) return EVS_OK;
    bool judged = search->judged;
    *search = patch->middle;
    search->place[0] = t;
    search->judged = judged;
    search->spectrum.zeros = zeros;
    zeros = (Zeros){0};
    return EVS_OK;
}

void dense_trim(const Family *family, PointSearch *search) {
    Zeros *zeros = &search->spectrum.zeros;
    size_t kept = 0;
    for (size_t i = 0; i < zeros->count; i++)
        if (is_within(family, search, &zeros->at[i], KEPT)) zeros->at[kept++] = zeros->at[i];
    zeros->count = kept;
}
