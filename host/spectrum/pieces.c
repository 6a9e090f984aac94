/* Where a contour on the axis fails, for a neutral mode or a branch point, it retreats to the right. */
#include "spectrum/pieces.h"

/* The radii of the discs that are tried at the origin, in the model's scale. */
static const double DISCS[] = {0.0371, 0.0093, 0.0021};
/* Each retreat is this many times the last, up to this fraction of the scale. */
static const double RETREAT = 30, FURTHEST_RETREAT = 0.03;
/* An unstable essential spectrum is passed by this fraction of its growth rate. */
static const double CLEAR_OF_ESSENTIAL = 0.05;
/* The outer radius grows by this at each try, in case a zero lies on the arc. */
static const double NUDGE = 1.01;
/* A strip along the axis counts as searched if it is no wider than this many times the tolerance. An error
 * splits a double zero by its square root, so a cluster at the origin may be that much wider. */
static const double WIDEST_STRIP = 100, WIDEST_CLUSTER = 10;
enum { RETREATS = 4 };

static double scale_of(const Pieces *pieces) {
    return 1 / pieces->problem->model->time_scale;
}

static double margin_of(const Pieces *pieces) {
    return half_plane_margin(pieces->problem->model, pieces->tol);
}

static Spectrum piece(const Pieces *pieces, Region region) {
    return (Spectrum){pieces->problem,      region,          .tol = pieces->tol,
                      .want = pieces->want, .lenient = true, .reach = pieces->reach};
}

Spectrum pieces_shell(const Pieces *pieces, double shift, double from, double to) {
    /* On the axis itself, the contour must pass around the origin. */
    double inner = fmax(from - shift, shift > 0 ? 0 : margin_of(pieces));
    return piece(pieces, region_half_annulus(shift, inner, to + shift));
}

double pieces_first_shift(const Pieces *pieces) {
    /* A far field that is known only as a table may have its spectrum along the axis. */
    return pieces->problem->model->has_numeric_far_field ? margin_of(pieces) : 0;
}

/* Neighbouring pieces overlap a little. `earlier` of the zeros come from other pieces. */
static bool is_listed(const Pieces *pieces, size_t earlier, const Zero *zero) {
    for (const Zero *other = pieces->zeros.at; other < pieces->zeros.at + earlier; other++)
        if (cabs(other->z - zero->z) <= other->error + zero->error) return true;
    return pieces->known && region_depth(pieces->known, zero->z) > 0;
}

/* A zero that does not seem to grow may yet do so, by as much as its error allows. */
static void note_neutral(Pieces *pieces, const Zero *zero) {
    Coverage *coverage = pieces->coverage;
    double most = creal(zero->z) + zero->error,
           fraction = fmax(pieces->tol, margin_of(pieces) / scale_of(pieces));
    double allowed = zero->multiplicity > 1 ? WIDEST_CLUSTER * sqrt(fraction) : WIDEST_STRIP * fraction;
    if (cabs(zero->z) <= zero->error + margin_of(pieces)) coverage->at_origin += zero->multiplicity;
    coverage->least_growth = fmax(coverage->least_growth, most);
    if (most > allowed * scale_of(pieces) && !*coverage->gap.text)
        fault_write(&coverage->gap,
                    "%d zero%s within %.1e of %.6g%+.6gi, on either side of the imaginary axis",
                    zero->multiplicity, zero->multiplicity > 1 ? "s lie" : " lies", zero->error,
                    creal(zero->z), cimag(zero->z));
}

static evs_status take_zeros(Pieces *pieces, Spectrum *spectrum, Fault *fault) {
    Coverage *coverage = pieces->coverage;
    size_t earlier = pieces->zeros.count;
    pieces->drift = spectrum->drift;
    if (spectrum->blurred) pieces->blurred = spectrum->blurred;
    if (spectrum->count_only && spectrum->count) {
        coverage->count += spectrum->count;
        coverage->furthest = fmax(coverage->furthest, region_reach(&spectrum->region));
    }
    TRY(spectrum_mark_resonances(spectrum, pieces->essential, fault));
    for (const Zero *zero = spectrum->zeros.at; zero < spectrum->zeros.at + spectrum->zeros.count; zero++) {
        int growing = cabs(zero->z) > margin_of(pieces) ? zero_growing(zero, margin_of(pieces)) : 0;
        if (!growing && !zero->resonance) note_neutral(pieces, zero);
        if (!growing || is_listed(pieces, earlier, zero)) continue;
        PUSH(pieces->zeros, *zero, fault);
        if (zero->resonance) continue;
        coverage->count += growing;
        coverage->furthest = fmax(coverage->furthest, cabs(zero->z));
    }
    return EVS_OK;
}

/* The shifts to try, ascending. Returns how many. */
static int list_shifts(const Pieces *pieces, double shifts[RETREATS + 1]) {
    int count = 1;
    shifts[0] = pieces_first_shift(pieces);
    for (; count < RETREATS; count++) {
        shifts[count] = fmax(RETREAT * shifts[count - 1], margin_of(pieces));
        if (shifts[count] > 1.01 * FURTHEST_RETREAT * scale_of(pieces)) break;
    }
    double beyond = (1 + CLEAR_OF_ESSENTIAL) * pieces->essential->growth;
    if (beyond > shifts[count - 1]) shifts[count++] = beyond;
    return count;
}

evs_status pieces_search_shell(Pieces *pieces, double from, double to, Fault *fault) {
    Coverage *coverage = pieces->coverage;
    double shifts[RETREATS + 1],
        widest = WIDEST_STRIP * fmax(margin_of(pieces), pieces->tol * scale_of(pieces));
    Fault refusal = {0};
    int tries = list_shifts(pieces, shifts);
    for (int i = 0; i < tries; i++) {
        SCOPED_BY(spectrum_free)
        Spectrum shell = pieces_shell(pieces, shifts[i], from / pow(NUDGE, i), to * pow(NUDGE, i));
        /* Outside a known region, and with no resonances to tell apart, the count says all. */
        shell.count_only = pieces->known && isinf(pieces->essential->growth);
        evs_status status = spectrum_find(&shell, fault);
        if (status == EVS_UNRESOLVED) {
            if (shifts[i] <= widest || !i) refusal = *fault;
            continue;
        }
        TRY(status);
        coverage->least_growth = fmax(coverage->least_growth, shifts[i]);
        if (shifts[i] > widest && !*coverage->gap.text)
            fault_write(&coverage->gap,
                        "0 < Re lambda < %.2g was not searched for |lambda| from %.4g to %.4g: %s", shifts[i],
                        from, to, refusal.text);
        return take_zeros(pieces, &shell, fault);
    }
    fault_write(&coverage->gap, "|lambda| from %.4g to %.4g could not be searched: %s", from, to,
                refusal.text);
    return FAIL(fault, EVS_UNRESOLVED, "%s", refusal.text);
}

evs_status pieces_search_origin(Pieces *pieces, double *radius, Fault *fault) {
    double least = *radius, tried = INFINITY;
    for (size_t i = 0; i < LENGTH(DISCS) && tried > least; i++) {
        *radius = tried = fmax(DISCS[i] * scale_of(pieces), least);
        SCOPED_BY(spectrum_free) Spectrum disc = piece(pieces, region_disc(0, *radius));
        /* The disc lies across the essential spectrum, and D must be the one from the right. */
        Region right = region_half_annulus(0, 0, 2 * fmax(scale_of(pieces), 2 * pieces->essential->growth));
        disc.home = &right;
        evs_status status = spectrum_find(&disc, fault);
        if (status != EVS_UNRESOLVED) return status ? status : take_zeros(pieces, &disc, fault);
    }
    /* D has a branch point at the origin, or cannot be continued to its left. */
    *radius = least > margin_of(pieces) || pieces->known ? least : DISCS[0] * scale_of(pieces);
    if (*radius <= 2 * margin_of(pieces)) return EVS_OK;
    evs_status status = pieces_search_shell(pieces, 0, *radius, fault);
    return status == EVS_UNRESOLVED ? EVS_OK : status;
}
