/* Says which zero of a track's new step continues which path, and how much the step strained that. */
#include "continuation/matching.h"

/* A failure that no prediction error measures. It cuts the step to about a half. */
static const double DOUBT = 3;
/* Fractions of the family's scale: how far a zero may be from its prediction, and how near to the edge of the
 * search it may appear or vanish. */
static const double PREDICTION_ERROR = 0.12, AT_EDGE = 2e-3;
/* It must also be this fraction of the way to any zero that it could be taken for. */
static const double NEIGHBOUR_FRACTION = 0.25;

typedef struct {
    Trail *trails;
    long trail_count, zero_count;
    const double complex *zeros;
    const Family *family;
    const Region *searched_region;
    double scale;
} Matching;

typedef struct {
    double distance;
    long trail, zero;
} Pairing;

/* Whether a zero cannot have come or gone unseen. */
static bool must_be_matched(const Matching *m, double complex z) {
    return family_holds(m->family, z) && region_depth(m->searched_region, z) > AT_EDGE * m->scale;
}

/* A zero that grows far faster than the family's scale, as a thin flame's may, is held to a scale of its own.
 */
static double scale_at(const Matching *m, const Trail *trail) {
    return fmax(m->scale, creal(trail->last) / 2);
}

static int compare_pairings(const void *first, const void *second) {
    const Pairing *a = first, *b = second;
    if (a->distance != b->distance) return a->distance < b->distance ? -1 : 1;
    return a->trail != b->trail ? (int)(a->trail - b->trail) : (int)(a->zero - b->zero);
}

static evs_status pair_nearest(const Matching *m, bool *taken, Fault *fault) {
    SCOPED LIST(Pairing) pairings = {0};
    for (long i = 0; i < m->trail_count; i++) {
        m->trails[i].match = m->trails[i].partner = UNMATCHED;
        for (long j = 0; j < m->zero_count; j++) {
            double distance = cabs(m->zeros[j] - m->trails[i].predicted);
            if (distance < scale_at(m, &m->trails[i])) PUSH(pairings, ((Pairing){distance, i, j}), fault);
        }
    }
    if (pairings.count) qsort(pairings.at, pairings.count, sizeof(Pairing), compare_pairings);
    for (const Pairing *pair = pairings.at; pair < pairings.at + pairings.count; pair++) {
        if (taken[pair->zero] || m->trails[pair->trail].match != UNMATCHED) continue;
        m->trails[pair->trail].match = pair->zero;
        taken[pair->zero] = true;
    }
    return EVS_OK;
}

static bool is_real(double complex z) {
    return cimag(z) == 0;
}

/* Real zeros cannot pass each other, and in a collision the upper zero becomes the right one, and back.
 * Returns false if the trails show half a collision. */
static bool order_pairs(const Matching *m) {
    for (long i = 0; i < m->trail_count; i++)
        for (long j = 0; j < m->trail_count; j++) {
            Trail *a = &m->trails[i], *b = &m->trails[j];
            if (i == j || a->match == UNMATCHED || b->match == UNMATCHED) continue;
            double complex to_a = m->zeros[a->match], to_b = m->zeros[b->match];
            bool were_real = is_real(a->last) && is_real(b->last), are_real = is_real(to_a) && is_real(to_b);
            bool were_pair = !were_real && a->last == conj(b->last),
                 are_pair = !are_real && to_a == conj(to_b);
            double before = creal(a->last - b->last) + cimag(a->last - b->last),
                   after = creal(to_a - to_b) + cimag(to_a - to_b);
            if (!(were_real || were_pair) || !(are_real || are_pair) || before < 0 || (before == 0 && i > j))
                continue;
            if (after < 0) {
                long kept = a->match;
                a->match = b->match;
                b->match = kept;
            }
            if (were_real != are_real) a->partner = j;
        }
    long unpaired = 0;
    for (const Trail *trail = m->trails; trail < m->trails + m->trail_count; trail++) {
        if (trail->match == UNMATCHED) continue;
        unpaired +=
            (is_real(trail->last) != is_real(m->zeros[trail->match])) - 2 * (trail->partner != UNMATCHED);
    }
    return !unpaired;
}

static double trail_strain(const Matching *m, const Trail *trail) {
    if (trail->match == UNMATCHED) return must_be_matched(m, trail->last) ? DOUBT : 0;
    double complex z = m->zeros[trail->match];
    if (!family_holds(m->family, trail->last) && !family_holds(m->family, z)) return 0;
    double allowed = PREDICTION_ERROR * scale_at(m, trail);
    for (long j = 0; j < m->zero_count; j++) {
        /* Copies of one zero need not be told apart, and order_pairs tells those of a real function. */
        bool ordered = m->zeros[j] == z || (!m->family->is_complex &&
                                            (m->zeros[j] == conj(z) || (is_real(m->zeros[j]) && is_real(z))));
        if (j != trail->match && !ordered)
            allowed = fmin(allowed, NEIGHBOUR_FRACTION * cabs(m->zeros[j] - trail->predicted));
    }
    return cabs(z - trail->predicted) / allowed;
}

evs_status match_zeros(Trail *trails, size_t trail_count, const double complex *zeros, size_t zero_count,
                       const Family *family, const Region *searched_region, double scale, double *strain,
                       Fault *fault) {
    Matching m = {trails, (long)trail_count, (long)zero_count, zeros, family, searched_region, scale};
    SCOPED bool *taken = NULL;
    NEW(taken, zero_count, fault);
    TRY(pair_nearest(&m, taken, fault));
    *strain = family->is_complex || order_pairs(&m) ? 0 : DOUBT;
    for (size_t i = 0; i < trail_count; i++) *strain = fmax(*strain, trail_strain(&m, &trails[i]));
    for (size_t j = 0; j < zero_count; j++)
        if (!taken[j] && must_be_matched(&m, zeros[j])) *strain = fmax(*strain, DOUBT);
    return EVS_OK;
}
