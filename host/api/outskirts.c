/* What results say of the zeros beyond their region. */
#include "api/handles.h"

void describe_outskirts(evs_result *result, const Outskirts *outskirts) {
    if (outskirts->radius == 0) return;
    record_put(result, result->root, "half_plane",
               json_pack("{s:b, s:f, s:[o, o]}", "ended", outskirts->ended, "examined_to",
                         4 * outskirts->radius, "ripple", record_real(outskirts->ripple[0]),
                         record_real(outskirts->ripple[1])));
    if (!outskirts->ended)
        record_warn(result,
                    "the zeros do not seem to end: D has not reached its high-frequency form by |lambda| = "
                    "%.4g, and only those within %.4g are counted",
                    4 * outskirts->radius, outskirts->radius);
}

evs_status warn_of_outskirts(const Spectrum *spectrum, evs_result *result, Fault *fault) {
    Outskirts outskirts;
    evs_status status = half_plane_probe(spectrum, &outskirts, fault);
    if (status != EVS_UNRESOLVED) TRY(status);
    if (outskirts.count)
        record_warn(result,
                    "at least %d more zero%s with Re lambda > 0 outside the default region, so the wave is "
                    "unstable whatever this one holds; --radius auto searches the whole half-plane",
                    outskirts.count, outskirts.count > 1 ? "s lie" : " lies");
    else if (status)
        record_warn(result, "there may be zeros outside the default region, where the search failed: %s",
                    fault->text);
    else if (!outskirts.ended)
        record_warn(result,
                    "there may be zeros outside the default region: D has not been seen to reach its "
                    "high-frequency form by |lambda| = %.4g; try --radius auto",
                    outskirts.radius);
    return EVS_OK;
}
