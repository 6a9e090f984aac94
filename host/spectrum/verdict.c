/* Gathers the essential spectrum, the zeros and what is known of the rest of the plane, and decides. */
#include "spectrum/verdict.h"

const char *verdict_name(VerdictKind kind) {
    static const char *const NAMES[] = {[VERDICT_UNKNOWN] = "unknown",
                                        [VERDICT_STABLE] = "stable",
                                        [VERDICT_MARGINAL] = "marginal",
                                        [VERDICT_UNSTABLE] = "unstable"};
    return NAMES[kind];
}

static evs_status judge_essential(const Spectrum *spectrum, double reach, EssentialVerdict *essential,
                                  Fault *fault) {
    Discretisation *discretisation;
    /* A far field in closed form belongs to a wave whose essential spectrum is known to be stable. */
    *essential = (EssentialVerdict){-INFINITY, -INFINITY, .neutral = 0};
    if (!spectrum->problem->model->has_numeric_far_field) return EVS_OK;
    TRY(problem_discretisation(spectrum->problem, accuracy_level(spectrum->tol, 0), &discretisation, fault));
    return far_judge_essential(spectrum->problem->model, &discretisation->table, reach, essential, fault);
}

static VerdictKind decide(const Verdict *verdict, bool on_axis) {
    if (verdict->unstable || verdict->outside || essential_grows(&verdict->essential))
        return VERDICT_UNSTABLE;
    if (verdict->covered && *verdict->coverage.gap.text) return VERDICT_UNKNOWN;
    return on_axis ? VERDICT_MARGINAL : VERDICT_STABLE;
}

evs_status verdict_of_region(Spectrum *spectrum, const Region *region, Scope scope, Verdict *verdict,
                             Fault *fault) {
    double margin = half_plane_margin(spectrum->problem->model, spectrum->tol);
    bool on_axis = false;
    *verdict = (Verdict){.unstable = spectrum->count_only ? spectrum->count : 0};
    TRY(judge_essential(spectrum, region_reach(region), &verdict->essential, fault));
    TRY(spectrum_mark_resonances(spectrum, &verdict->essential, fault));
    for (const Zero *zero = spectrum->zeros.at; zero < spectrum->zeros.at + spectrum->zeros.count; zero++) {
        if (zero->resonance || region_depth(region, zero->z) < -zero->error) continue;
        verdict->unstable += zero_growing(zero, margin);
        on_axis |= zero->error > 0 && fabs(creal(zero->z)) <= zero->error;
    }
    verdict->covered =
        scope == SCOPE_COUNT || (scope == SCOPE_HALF_PLANE && decide(verdict, on_axis) != VERDICT_UNSTABLE);
    if (verdict->covered)
        TRY(half_plane_probe(spectrum, region, &verdict->essential, &verdict->coverage, fault));
    verdict->outside = verdict->coverage.count;
    verdict->kind = decide(verdict, on_axis);
    return EVS_OK;
}

evs_status verdict_of_half_plane(Spectrum *spectrum, Verdict *verdict, Fault *fault) {
    *verdict = (Verdict){.covered = true};
    OuterBound bound;
    TRY(problem_outer_bound(spectrum->problem, spectrum->tol, &bound, fault));
    TRY(judge_essential(spectrum, isfinite(bound.radius) ? bound.radius : 0, &verdict->essential, fault));
    TRY(half_plane_search(spectrum, &verdict->essential, &verdict->coverage, fault));
    verdict->unstable = verdict->coverage.count;
    verdict->kind = decide(verdict, false);
    if (verdict->kind == VERDICT_UNKNOWN && verdict->coverage.is_blank)
        return FAIL(fault, EVS_UNRESOLVED, "%s", verdict->coverage.gap.text);
    return EVS_OK;
}
