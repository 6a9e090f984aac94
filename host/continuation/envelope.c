/* A track over a range of wavenumbers. The most unstable one jumps from hump to hump, and all the zeros with
 * it, so only the leading zero has a path, and the only events are changes of stability. */
#include "continuation/envelope.h"

#include "continuation/survey.h"

enum { USUAL_STEPS = 20, STEPS_AT_ONCE = 8 };
/* In one step along a hump, its zero moves less than this fraction of the scale of lambda. */
static const double SAME_HUMP = 1;

static evs_status add_step(const Family *family, const PointSearch *search, Track *track, Fault *fault) {
    const Spectrum *spectrum = &search->spectrum;
    double t = search->place[0];
    if (outcome_raise(&spectrum->outcome, fault)) {
        family_blame(family, search->place, fault);
        return spectrum->outcome.status;
    }
    PUSH(track->counts,
         ((ZeroCount){t, spectrum->count, search->verdict.kind,
                      !search->verdict.unstable && search->verdict.outside, search->wavenumber}),
         fault);
    if (search->verdict.kind == VERDICT_UNKNOWN) track->gap = search->verdict.coverage.gap;
    const Zero *leader = spectrum_leader(spectrum);
    const Sample *last =
        track->branches.count ? last_sample(&track->branches.at[track->branches.count - 1]) : NULL;
    if (leader &&
        !(last && last->t == track->reached && cabs(last->z - leader->z) < SAME_HUMP * search->scale))
        PUSH(track->branches, (Branch){0}, fault);
    track->reached = t;
    if (!leader) return EVS_OK;
    PUSH(track->branches.at[track->branches.count - 1].samples,
         ((Sample){t, leader->z, SAMPLE_STEP, .error = leader->error}), fault);
    track->largest_error = fmax(track->largest_error, leader->error);
    return EVS_OK;
}

static evs_status add_crossings(Family *family, Track *track, Fault *fault) {
    SCOPED Neutrals found = {0};
    SCOPED_BY(gaps_free) Gaps gaps = {0};
    TRY(survey_lines(family, &(SurveyLine){0, 0}, 1, &found, &gaps, fault));
    for (const Neutral *point = found.at; point < found.at + found.count; point++) {
        int change = creal(point->gradient[0]) > 0 ? point->unstable_count : -point->unstable_count;
        Located at = {point->place[0], {point->place[0]}, point->error, .z = point->z};
        PUSH(track->events,
             ((Event){EVENT_CROSSING, at, .change = change, .count_before = change < 0 ? -change : 0,
                      .has_calm_side = true, .calm_side = point->calm_side}),
             fault);
    }
    for (size_t i = 0; i < gaps.pieces.count; i++) PUSH(track->lost, gaps.pieces.at[i], fault);
    if (gaps.count) PUSH(track->lost, gaps.reason, fault);
    return EVS_OK;
}

evs_status envelope_run(Family *family, size_t steps, Track *track, Fault *fault) {
    steps = steps ? steps : USUAL_STEPS;
    family_prepare_to_follow(family);
    for (size_t first = 0; first <= steps; first += STEPS_AT_ONCE) {
        SCOPED_BY(searches_free) PointSearches searches = {0};
        for (size_t i = first; i <= steps && i < first + STEPS_AT_ONCE; i++)
            PUSH(searches,
                 ((PointSearch){{(double)i / (double)steps}, SEARCH_REGION, WANT_ZEROS, .judged = true}),
                 fault);
        TRY(family_search(family, &searches, fault));
        for (size_t i = 0; i < searches.count; i++) TRY(add_step(family, &searches.at[i], track, fault));
        family_report(family, track->reached / 2);
    }
    return add_crossings(family, track, fault);
}
