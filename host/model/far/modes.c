/* D is built from the decaying modes wherever the user's region lies behind the essential spectrum and clear
 * of it. Everywhere else it is the continuation of the D that belongs to the far right of the plane. */
#include "model/far/modes.h"

#include "model/far/essential.h"
#include "numerics/eigenvalues.h"
#include "numerics/schur.h"

/* The essential spectrum is sought out to this many times the model's scale of lambda, at least. */
static const double SURVEYED_SCALES = 64;
/* Fractions of the region's reach: what counts as touching it, and how far right of the edge the modes split
 * clearly. */
static const double TOUCHING = 1e-13, CLEAR_OF_EDGE = 0.05;
/* Fractions of the scale of lambda: the circle on which modes that meet at the origin are examined, and the
 * growth that the table's limits and rounding can fake. */
static const double ORIGIN_CIRCLE = 1e-4, NEUTRAL_GROWTH = 1e-5;
/* D exists while the modes overlap by less than the coefficients' decay rate. Its error grows long before. */
static const double MOST_OVERLAP = 0.6;
/* The decay rate is taken between the places where the tails' integrals have these sizes. */
static const double NEAR_TAIL = 1e-2, FAR_TAIL = 1e-5;
enum { BOUNDARY_POINTS = 48, ORIGIN_POINTS = 8, SECANT_STEPS = 30, OVERLAP_RUNGS = 16 };

/* One infinite end. */
typedef struct {
    int side;
    Dispersion dispersion;
    Pencil pencil;
} FarEnd;

typedef struct {
    int count;
    FarEnd at[SIDES];
} FarEnds;

static void ends_free(FarEnds *ends) {
    for (int i = 0; i < ends->count; i++) dispersion_free(&ends->at[i].dispersion);
}

static evs_status ends_create(FarEnds *ends, const Table *table, double reach, int k, Fault *fault) {
    for (int side = 0; side < SIDES; side++) {
        if (table->ends[side].wall) continue;
        FarEnd *end = &ends->at[ends->count++];
        end->side = side;
        TRY(dispersion_create(&end->dispersion, table, side, reach, fault));
        end->pencil = (Pencil){table->n, k, table->degree, end->dispersion.matrices};
    }
    return EVS_OK;
}

static const char *infinity_name(const FarEnd *end) {
    return end->side == LEFT ? "minus" : "plus";
}

/* How many modes decay at plus infinity, which all ends and walls must agree on. */
static evs_status count_decaying(const Model *model, const FarEnds *ends, double complex lambda, int *k,
                                 Fault *fault) {
    *k = model->k;
    for (const FarEnd *end = ends->at; end < ends->at + ends->count; end++) {
        Pencil all = end->pencil;
        all.k = 0;
        int own = schur_split(&all, &(ModeChoice){0}, lambda, NULL, NULL).dimension;
        if (model->k && own >= 0 && own != model->k)
            return FAIL(
                fault, EVS_UNRESOLVED,
                "near lambda = %.6g%+.6gi, %d solutions decay at %s infinity, so the wall needs as many "
                "conditions, and it has %d",
                creal(lambda), cimag(lambda), end->side == LEFT ? all.n - own : own, infinity_name(end),
                end->side == LEFT ? all.n - model->k : model->k);
        if (own < 0 || (end > ends->at && own != *k))
            return FAIL(fault, EVS_UNRESOLVED,
                        "the far field does not split consistently near lambda = %.6g%+.6gi, which is in the "
                        "essential spectrum",
                        creal(lambda), cimag(lambda));
        *k = own;
    }
    if (*k > 0 && *k < ends->at[0].pencil.n) return EVS_OK;
    return FAIL(fault, EVS_UNRESOLVED,
                "near lambda = %.6g%+.6gi no solution decays at %s infinity, so the splitting is trivial and "
                "there is no Evans function",
                creal(lambda), cimag(lambda), *k ? "minus" : "plus");
}

static evs_status check_clear(FarEnds *ends, const Region *region, Fault *fault) {
    for (FarEnd *end = ends->at; end < ends->at + ends->count; end++) {
        Peak deepest = dispersion_deepest(&end->dispersion, region);
        TRY(dispersion_check(&end->dispersion, fault));
        if (deepest.score > -TOUCHING * region_reach(region))
            return FAIL(fault, EVS_UNRESOLVED,
                        "the region meets the essential spectrum: the splitting at %s infinity fails near "
                        "lambda = %.6g%+.6gi; move the region off it",
                        infinity_name(end), creal(deepest.where), cimag(deepest.where));
    }
    return EVS_OK;
}

/* The squared difference of the two modes nearest to `middle`, which then gets their mean. It is analytic
 * through a branch point, and vanishes there. */
static double complex pair_gap(const Pencil *pencil, double complex lambda, double complex *middle) {
    double complex matrix[MAX_ORDER * MAX_ORDER], rates[MAX_ORDER], pair[2] = {INFINITY, INFINITY};
    pencil_at(pencil, lambda, matrix);
    if (!eigenvalues(pencil->n, matrix, rates)) return NAN;
    for (int i = 0; i < pencil->n; i++) {
        if (!(cabs(rates[i] - *middle) < cabs(pair[1] - *middle))) continue;
        bool first = cabs(rates[i] - *middle) < cabs(pair[0] - *middle);
        pair[1] = first ? pair[0] : rates[i];
        if (first) pair[0] = rates[i];
    }
    *middle = (pair[0] + pair[1]) / 2;
    return (pair[0] - pair[1]) * (pair[0] - pair[1]);
}

/* The least distance between the two groups, and the point halfway. */
static double least_gap(const Pencil *pencil, const Modes *modes, double complex *middle) {
    double least = INFINITY;
    for (int i = 0; i < pencil->k; i++)
        for (int j = pencil->k; j < pencil->n; j++) {
            if (cabs(modes->rates[i] - modes->rates[j]) >= least) continue;
            least = cabs(modes->rates[i] - modes->rates[j]);
            *middle = (modes->rates[i] + modes->rates[j]) / 2;
        }
    return least;
}

/* Refuses, with the branch point that the secant method finds from where the groups came closest. */
static evs_status refuse_branch_point(const FarEnd *end, const Modes *closest, double size, Fault *fault) {
    const double first_step = 1e-3, converged = 1e-12, shown = 1e-7;
    double complex middle = 0, last = closest->lambda, lambda = last + first_step * size;
    least_gap(&end->pencil, closest, &middle);
    double complex last_gap = pair_gap(&end->pencil, last, &middle);
    for (int step = 0; step < SECANT_STEPS && cabs(lambda - last) > converged * size; step++) {
        double complex gap = pair_gap(&end->pencil, lambda, &middle),
                       move = gap * (lambda - last) / (gap - last_gap);
        last = lambda;
        last_gap = gap;
        lambda -= move;
    }
    if (!(cabs(lambda - last) <= shown * size)) lambda = closest->lambda;
    return FAIL(
        fault, EVS_UNRESOLVED,
        "D cannot be continued through the region, which meets a branch point of the essential spectrum: "
        "the splitting at %s infinity fails near lambda = %.6g%+.6gi. Keep the region off that point and "
        "off the line that runs left from it",
        infinity_name(end), fabs(creal(lambda)) < shown * size ? 0 : creal(lambda),
        fabs(cimag(lambda)) < shown * size ? 0 : cimag(lambda));
}

static bool same_choice(const Pencil *pencil, const Modes *a, const Modes *b) {
    for (int i = 0; i < pencil->k; i++)
        if (!modes_include(pencil, a, b->rates[i])) return false;
    return true;
}

/* Follows the modes once around a region. Returns false if they differ anywhere from those that come from the
 * right. Otherwise `meetings` gets how often the two groups meet inside. */
static bool walk_around(const Pencil *pencil, const ModeChoice *choice, const Region *region, int points,
                        long *meetings, Modes *closest) {
    Modes walked, direct;
    double complex middle;
    bool sound = modes_continue(pencil, choice, from_point(region_boundary_point(region, 0)), &walked);
    *closest = walked;
    walked.turning = 0;
    for (int i = 1; i <= points && sound; i++) {
        double complex lambda = from_point(region_boundary_point(region, (double)(i % points) / points));
        sound = modes_move(pencil, &walked, lambda) && modes_continue(pencil, choice, lambda, &direct) &&
                same_choice(pencil, &walked, &direct);
        if (least_gap(pencil, &walked, &middle) < least_gap(pencil, closest, &middle)) *closest = walked;
    }
    *meetings = lround(walked.turning / (2 * M_PI));
    return sound;
}

/* Slow modes of the two groups often meet at the origin and pass through each other, which is no branch
 * point. Returns how often. */
static long meetings_at_origin(const Pencil *pencil, ModeChoice choice, double radius) {
    Region circle = region_disc(0, radius);
    Modes closest;
    long meetings;
    choice.detour = radius;
    return walk_around(pencil, &choice, &circle, ORIGIN_POINTS, &meetings, &closest) ? meetings : 0;
}

static evs_status check_branch_points(const Model *model, const FarEnds *ends, const Domain *domain,
                                      ModeChoice *choice, Fault *fault) {
    const Region *region = &domain->region;
    double radius = ORIGIN_CIRCLE / model->time_scale;
    long at_origin[SIDES] = {0};
    for (int i = 0; i < ends->count && region_bounds(region).a0 < 0 && choice->edge > -radius; i++) {
        at_origin[i] = meetings_at_origin(&ends->at[i].pencil, *choice, radius);
        if (at_origin[i]) choice->detour = radius;
    }
    for (int i = 0; i < ends->count && domain->analytic; i++) {
        Modes closest;
        long meetings;
        bool encloses_origin = region_depth(region, 0) > 0 ||
                               (region_is_round(region) && cabs(from_point(region->centre)) < region->a1);
        if (!walk_around(&ends->at[i].pencil, choice, region, BOUNDARY_POINTS, &meetings, &closest) ||
            meetings != (encloses_origin ? at_origin[i] : 0))
            return refuse_branch_point(&ends->at[i], &closest, region_reach(region), fault);
    }
    return EVS_OK;
}

static double decay_rate(const Table *table, int side, double radius) {
    double scale[MAX_ORDER], weights[TABLE_MAX_WIDTH];
    table_balance(table, radius, scale);
    table_weights(table, scale, radius, weights);
    return log(NEAR_TAIL / FAR_TAIL) /
           fabs(table_cut(table, side, weights, 0, FAR_TAIL) - table_cut(table, side, weights, 0, NEAR_TAIL));
}

static evs_status check_overlap(const Model *model, const Table *table, const FarEnd *end,
                                const Region *region, ModeChoice *choice, Fault *fault) {
    double decay = decay_rate(table, end->side, 1 / model->time_scale);
    for (int i = 0; i < BOUNDARY_POINTS && isfinite(decay); i++) {
        double complex lambda = from_point(region_boundary_point(region, (double)i / BOUNDARY_POINTS));
        double chosen, other;
        Modes modes;
        if (!(creal(lambda) < choice->edge) || !modes_continue(&end->pencil, choice, lambda, &modes))
            continue;
        modes_extremes(&end->pencil, &modes, &chosen, &other);
        if (chosen - other > MOST_OVERLAP * decay)
            return FAIL(
                fault, EVS_UNRESOLVED,
                "D cannot be continued as far across the essential spectrum as lambda = %.6g%+.6gi: the "
                "modes at %s infinity overlap by %.3g there, and the coefficients decay at a rate of only "
                "%.3g; keep the region further right",
                creal(lambda), cimag(lambda), infinity_name(end), chosen - other, decay);
        /* From a ladder, so that similar regions share a plan. */
        choice->overlap =
            fmax(choice->overlap, decay * round(OVERLAP_RUNGS * (chosen - other) / decay) / OVERLAP_RUNGS);
    }
    return EVS_OK;
}

/* A power of 2, so that similar regions get the same choice. */
static double surveyed_reach(const Model *model, double reach) {
    return exp2(ceil(log2(fmax(reach, SURVEYED_SCALES / model->time_scale))));
}

evs_status far_choose_modes(const Model *model, const Table *table, const Domain *domain, ModeChoice *choice,
                            Fault *fault) {
    double reach =
        fmax(fmax(region_reach(&domain->region), region_reach(&domain->home)), 1 / model->time_scale);
    SCOPED_BY(ends_free) FarEnds ends = {0};
    TRY(ends_create(&ends, table, surveyed_reach(model, reach), 0, fault));
    if (!ends.count) return EVS_OK;
    double complex home = region_inner_point(&domain->home);
    double edge = -INFINITY;
    for (int i = 0; i < ends.count; i++)
        edge = fmax(edge, dispersion_rightmost(&ends.at[i].dispersion, exp2(ceil(log2(reach)))).score);
    for (int i = 0; i < ends.count; i++) TRY(dispersion_check(&ends.at[i].dispersion, fault));
    if (creal(home) <= edge && !count_decaying(model, &ends, home, &choice->k, fault) &&
        !check_clear(&ends, &domain->home, fault))
        return domain->analytic ? check_clear(&ends, &domain->region, fault) : EVS_OK;

    TRY(count_decaying(model, &ends, fmax(creal(home), edge + CLEAR_OF_EDGE * reach) + I * cimag(home),
                       &choice->k, fault));
    choice->continued = true;
    choice->edge = edge;
    if (region_bounds(&domain->region).a0 > edge + TOUCHING * reach) return EVS_OK;
    for (int i = 0; i < ends.count; i++) ends.at[i].pencil.k = choice->k;
    TRY(check_branch_points(model, &ends, domain, choice, fault));
    for (int i = 0; i < ends.count; i++)
        TRY(check_overlap(model, table, &ends.at[i], &domain->region, choice, fault));
    return EVS_OK;
}

evs_status far_judge_essential(const Model *model, const Table *table, double reach,
                               EssentialVerdict *verdict, Fault *fault) {
    SCOPED_BY(ends_free) FarEnds ends = {0};
    TRY(ends_create(&ends, table, surveyed_reach(model, reach), 0, fault));
    *verdict = (EssentialVerdict){-INFINITY, -INFINITY, .neutral = NEUTRAL_GROWTH / model->time_scale};
    for (FarEnd *end = ends.at; end < ends.at + ends.count; end++) {
        double growth = dispersion_rightmost(&end->dispersion, INFINITY).score;
        verdict->growth = fmax(verdict->growth, growth);
        if (model->weighted) {
            end->dispersion.weight = model->weights[end->side];
            growth = dispersion_rightmost(&end->dispersion, INFINITY).score;
        } else if (growth > verdict->neutral)
            growth = fmin(growth, dispersion_best_weight(&end->dispersion).score);
        verdict->weighted_growth = fmax(verdict->weighted_growth, growth);
        TRY(dispersion_check(&end->dispersion, fault));
        verdict->weights[end->side] = end->dispersion.weight;
    }
    if (verdict->weighted_growth > verdict->neutral && !model->weighted)
        verdict->weights[LEFT] = verdict->weights[RIGHT] = 0;
    return fault_poll(fault);
}

evs_status far_is_resonance(const Table *table, const ModeChoice *choice, const EssentialVerdict *verdict,
                            const Zero *zero, bool *resonance, Fault *fault) {
    /* One that is on the essential spectrum to within its error is given the benefit of the doubt. */
    double complex lambda = zero->z + zero->error + verdict->neutral;
    *resonance = false;
    bool weighted = verdict->weights[LEFT] != 0 || verdict->weights[RIGHT] != 0;
    if (!choice->continued || (creal(lambda) > choice->edge && !weighted)) return EVS_OK;
    SCOPED_BY(ends_free) FarEnds ends = {0};
    TRY(ends_create(&ends, table, cabs(lambda), choice->k, fault));
    for (const FarEnd *end = ends.at; end < ends.at + ends.count; end++) {
        Modes modes;
        double chosen, other, weight = verdict->weights[end->side];
        if (!modes_continue(&end->pencil, choice, lambda, &modes)) continue;
        modes_extremes(&end->pencil, &modes, &chosen, &other);
        /* The chosen modes make up the solution on the right, and the others on the left. */
        *resonance |= end->side == RIGHT ? chosen + weight > 0 : other + weight < 0;
    }
    return EVS_OK;
}
