/* The spectrum's points for one wavenumber are the eigenvalues of a companion pencil. Searches sample the
 * wavenumbers and climb each peak. */
#include "model/far/essential.h"

#include <lapacke.h>
#include <string.h>

/* Wavenumbers are even near 0 and then geometric, with this many in each factor e. */
static const double SAMPLES_PER_E_FOLD = 4, DRAWN_PER_E_FOLD = 16;
/* The geometric part starts at this fraction of a wave as long as the table. */
static const double SLOWEST_FRACTION = 0.1;
/* A singular pencil has infinite eigenvalues, which rounding makes finite. Those beyond this many times the
 * reach are dropped. */
static const double BEYOND_REACH = 4;
/* A peak that stands out by less than this fraction of the reach is rounding. */
static const double FLAT = 1e-12;
/* Enough golden sections to place a smooth peak's height to rounding. */
enum { SECTIONS = 36, LAPACK_WORK = 8 * MAX_BRANCHES };

evs_status dispersion_create(Dispersion *dispersion, const Table *table, int side, double reach,
                             Fault *fault) {
    int n = table->n;
    size_t size = (size_t)n * table->degree;
    *dispersion = (Dispersion){n, table->degree, .reach = reach};
    NEW(dispersion->matrices, (size + n) * n, fault);
    NEW(dispersion->work, 2 * size * size, fault);
    double scale[MAX_ORDER], weights[TABLE_MAX_WIDTH];
    table_balance(table, reach, scale);
    table_limit(table, side, scale, dispersion->matrices);
    table_weights(table, scale, reach, weights);
    /* No mode within reach is faster than the norm of G. */
    for (size_t i = 0; i < table->entry_count; i++)
        dispersion->fastest += fabs(table->limit[side * table->width + i]) * weights[i];
    dispersion->slowest = SLOWEST_FRACTION / (table->x.at[table->x.count - 1] - table->x.at[0]);
    dispersion->fastest = fmax(dispersion->fastest, dispersion->slowest);
    return EVS_OK;
}

void dispersion_free(Dispersion *dispersion) {
    free(dispersion->matrices);
    free(dispersion->work);
}

evs_status dispersion_check(const Dispersion *dispersion, Fault *fault) {
    if (!dispersion->failed) return fault_poll(fault);
    return FAIL(fault, EVS_UNRESOLVED, "the essential spectrum could not be computed for |lambda| up to %.3g",
                dispersion->reach);
}

/* Returns how many there are. The pencil is in lambda / reach, with G in units of the fastest rate. */
static int points_at(Dispersion *dispersion, double wavenumber, double complex *lambda) {
    int n = dispersion->n, size = n * dispersion->degree, last = size - n, count = 0;
    double complex *a = dispersion->work, *b = a + (ptrdiff_t)size * size;
    double complex alpha[MAX_BRANCHES], beta[MAX_BRANCHES], work[LAPACK_WORK];
    double real_work[LAPACK_WORK], factor = 1 / dispersion->fastest;
    memset(a, 0, (size_t)2 * size * size * sizeof *a);
    for (int i = 0; i < last; i++) a[(n + i) * size + i] = b[i * size + i] = 1;
    for (int i = 0; i < n; i++) a[i * size + last + i] = (I * wavenumber - dispersion->weight) * factor;
    for (int power = 0; power <= dispersion->degree; power++, factor *= dispersion->reach)
        for (int row = 0; row < n; row++)
            for (int column = 0; column < n; column++) {
                double complex entry = factor * dispersion->matrices[(power * n + row) * n + column];
                if (power < dispersion->degree)
                    a[(power * n + column) * size + last + row] -= entry;
                else
                    b[(last + column) * size + last + row] = entry;
            }
    if (!all_finite(a, (size_t)2 * size * size) ||
        LAPACKE_zggev_work(LAPACK_COL_MAJOR, 'N', 'N', size, a, size, b, size, alpha, beta, NULL, 1, NULL, 1,
                           work, LAPACK_WORK, real_work)) {
        dispersion->failed = true;
        return 0;
    }
    for (int i = 0; i < size; i++)
        if (cabs(alpha[i]) < BEYOND_REACH * cabs(beta[i]))
            lambda[count++] = dispersion->reach * alpha[i] / beta[i];
    return count;
}

/* The wavenumbers run from -fastest to fastest as `index` runs from -steps to steps. */
static int wavenumber_steps(const Dispersion *dispersion, double per_e_fold) {
    return (int)ceil(per_e_fold * asinh(dispersion->fastest / dispersion->slowest));
}

static double wavenumber_at(const Dispersion *dispersion, int index, int steps) {
    return dispersion->slowest * sinh(asinh(dispersion->fastest / dispersion->slowest) * index / steps);
}

typedef Peak (*Landscape)(void *data, double place);

/* A golden-section search, since scores have corners. Returns the best place. */
static double climb(Landscape landscape, void *data, double low, double high, Peak *top) {
    const double golden = 0.3819660112501051;
    double best = low + golden * (high - low);
    *top = landscape(data, best);
    for (int section = 0; section < SECTIONS; section++) {
        double trial =
            best - low > high - best ? best - golden * (best - low) : best + golden * (high - best);
        Peak there = landscape(data, trial);
        if (there.score > top->score) {
            *(trial < best ? &high : &low) = best;
            best = trial;
            *top = there;
        } else
            *(trial < best ? &low : &high) = trial;
    }
    return best;
}

typedef struct {
    Dispersion *dispersion;
    const Region *region; /* the score is the depth in it; if it is null, the real part */
    double height;
} Scoring;

static Peak score_at(void *data, double wavenumber) {
    /* Steep enough that a point outside the heights hardly ever wins, while a climb still finds its way in.
     */
    const double penalty = 1e3;
    const Scoring *scoring = data;
    double complex lambda[MAX_BRANCHES];
    Peak best = {-INFINITY, 0};
    for (int i = points_at(scoring->dispersion, wavenumber, lambda); i-- > 0;) {
        double score = scoring->region
                           ? region_depth(scoring->region, lambda[i])
                           : creal(lambda[i]) - penalty * fmax(fabs(cimag(lambda[i])) - scoring->height, 0);
        if (score > best.score) best = (Peak){score, lambda[i]};
    }
    return best;
}

static Peak highest(Scoring scoring) {
    Dispersion *dispersion = scoring.dispersion;
    int steps = wavenumber_steps(dispersion, SAMPLES_PER_E_FOLD);
    Peak best = {-INFINITY, 0}, before = best, here = best;
    for (int index = -steps; index <= steps; index++) {
        Peak after = score_at(&scoring, wavenumber_at(dispersion, index, steps)), top = here;
        if (here.score >= fmax(before.score, after.score) &&
            here.score > fmin(before.score, after.score) + FLAT * dispersion->reach)
            climb(score_at, &scoring, wavenumber_at(dispersion, index - 2, steps),
                  wavenumber_at(dispersion, index, steps), &top);
        if (after.score > best.score) best = after;
        if (top.score > best.score) best = top;
        before = here;
        here = after;
    }
    return best;
}

Peak dispersion_deepest(Dispersion *dispersion, const Region *region) {
    return highest((Scoring){dispersion, region, 0});
}

Peak dispersion_rightmost(Dispersion *dispersion, double height) {
    return highest((Scoring){dispersion, NULL, height});
}

/* Weights are spread like the wavenumbers. Spectrum that has left the reach is no success, but has gone far
 * to the right. */
static Peak damping_at(void *data, double place) {
    Dispersion *dispersion = data;
    dispersion->weight = dispersion->slowest * sinh(place);
    Peak rightmost = dispersion_rightmost(dispersion, INFINITY);
    return (Peak){isfinite(rightmost.score) ? -rightmost.score : -INFINITY, rightmost.where};
}

Peak dispersion_best_weight(Dispersion *dispersion) {
    /* Walks downhill from 0, so that it stays in the nearest valley. */
    const double stride = 0.5, limit = asinh(dispersion->fastest / dispersion->slowest);
    double direction = damping_at(dispersion, stride).score > damping_at(dispersion, -stride).score ? 1 : -1,
           place = 0;
    for (Peak here = damping_at(dispersion, 0); fabs(place) < limit; place += direction * stride) {
        Peak next = damping_at(dispersion, place + direction * stride);
        if (!(next.score > here.score)) break;
        here = next;
    }
    Peak top;
    dispersion->weight =
        dispersion->slowest * sinh(climb(damping_at, dispersion, place - stride, place + stride, &top));
    return (Peak){-top.score, top.where};
}

/* The ends of the curves that are being drawn. */
typedef struct {
    int count;
    double complex last[MAX_BRANCHES];
    json_t *curve[MAX_BRANCHES];
} Pens;

/* Each curve goes on to the nearest new point, nearest pairs first. Points that are left start curves. */
static void join_points(const Pens *old, Pens *next) {
    bool used[MAX_BRANCHES] = {false};
    for (int pair = 0; pair < old->count && pair < next->count; pair++) {
        int from = 0, to = 0;
        double least = INFINITY;
        for (int i = 0; i < old->count; i++)
            for (int j = 0; j < next->count; j++) {
                if (used[i] || next->curve[j] || cabs(old->last[i] - next->last[j]) >= least) continue;
                least = cabs(old->last[i] - next->last[j]);
                from = i;
                to = j;
            }
        used[from] = true;
        next->curve[to] = old->curve[from];
    }
}

void dispersion_record_curves(Dispersion *dispersion, int side, Record *record, json_t *curves) {
    int steps = wavenumber_steps(dispersion, DRAWN_PER_E_FOLD);
    Pens pens = {0};
    for (int index = -steps; index <= steps; index++) {
        double wavenumber = wavenumber_at(dispersion, index, steps);
        Pens next = {0};
        next.count = points_at(dispersion, wavenumber, next.last);
        join_points(&pens, &next);
        for (int i = 0; i < next.count; i++) {
            if (!next.curve[i])
                next.curve[i] =
                    record_append(record, curves,
                                  json_pack("{s:s, s:[], s:[], s:[]}", "side",
                                            side == LEFT ? "left" : "right", "wavenumber", "re", "im"));
            record_append(record, json_object_get(next.curve[i], "wavenumber"), record_real(wavenumber));
            record_append(record, json_object_get(next.curve[i], "re"), record_real(creal(next.last[i])));
            record_append(record, json_object_get(next.curve[i], "im"), record_real(cimag(next.last[i])));
        }
        pens = next;
    }
}
