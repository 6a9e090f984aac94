/* What results say of a verdict and its evidence. */
#include "api/handles.h"

void describe_scope(evs_result *result, Scope scope) {
    record_put(result, result->root, "scope", json_string(scope == SCOPE_REGION ? "region" : "half_plane"));
}

void describe_high_frequencies(evs_result *result, const HighFrequencies *high_frequencies) {
    const double *ripple = high_frequencies->ripple.amplitudes;
    bool rippled = high_frequencies->by_ripple;
    record_put(result, result->root, "half_plane",
               json_pack("{s:b, s:s, s:f, s:[o, o]}", "ended", high_frequencies->ended, "evidence",
                         rippled ? "ripple" : "frozen_coefficients", "examined_to",
                         (rippled && high_frequencies->ended ? 4 : 1) * high_frequencies->radius, "ripple",
                         record_real(rippled ? ripple[0] : 0), record_real(rippled ? ripple[1] : 0)));
}

static void describe_coverage(evs_result *result, const Verdict *verdict) {
    const Coverage *coverage = &verdict->coverage;
    describe_high_frequencies(result, &coverage->high_frequencies);
    json_t *record = json_object_get(result->root, "half_plane");
    record_put(result, record, "least_growth", record_real(coverage->least_growth));
    record_put(result, record, "zeros_at_origin", json_integer(coverage->at_origin));
    record_put(result, record, "zeros_outside", json_integer(verdict->outside));
    if (verdict->outside)
        record_warn(result,
                    "at least %d more zero%s with Re lambda > 0 outside the default region, so the wave is "
                    "unstable whatever this one holds; --radius auto searches the whole half-plane",
                    verdict->outside, verdict->outside > 1 ? "s lie" : " lies");
    if (verdict->outside || !*coverage->gap.text) return;
    record_put(result, record, "gap", record_text(coverage->gap.text));
    record_warn(result, "%s: %s",
                verdict->kind == VERDICT_UNKNOWN ? "the verdict is unknown" : "there may be more zeros",
                coverage->gap.text);
}

static void describe_essential(evs_result *result, const EssentialVerdict *essential, bool weight_given) {
    if (!isfinite(essential->growth)) return;
    bool unstable = essential->growth > essential->neutral;
    json_t *record = record_put(result, result->root, "essential",
                                json_pack("{s:f, s:s}", "growth", essential->growth, "verdict",
                                          unstable                                  ? "unstable"
                                          : essential->growth < -essential->neutral ? "stable"
                                                                                    : "marginal"));
    bool cured = essential->weighted_growth <= essential->neutral;
    if (weight_given || (unstable && cured)) {
        record_put(result, record, "weights",
                   json_pack("[f, f]", essential->weights[LEFT], essential->weights[RIGHT]));
        record_put(result, record, "weighted_growth", record_real(essential->weighted_growth));
    }
    if (!cured)
        record_warn(result, "the essential spectrum is unstable, reaching Re lambda = %.6g%s",
                    weight_given ? essential->weighted_growth : essential->growth,
                    weight_given ? " in the given weight" : ", and no exponential weight cures that");
    else if (unstable && !weight_given)
        record_warn(
            result,
            "the essential spectrum is unstable, reaching Re lambda = %.6g. The verdict is for "
            "perturbations that stay small when multiplied by exp(a x), with a = %.6g on the left and "
            "%.6g on the right",
            essential->growth, essential->weights[LEFT], essential->weights[RIGHT]);
}

void describe_verdict(evs_result *result, const Model *model, const Verdict *verdict) {
    describe_scope(result, verdict->covered ? SCOPE_HALF_PLANE : SCOPE_REGION);
    if (verdict->covered) describe_coverage(result, verdict);
    describe_essential(result, &verdict->essential, model->weighted);
    record_put(result, result->root, "verdict", json_string(verdict_name(verdict->kind)));
    record_put(result, result->root, "unstable", json_integer(verdict->unstable));
}
