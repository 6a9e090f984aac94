/* Goes through the range in batches. All the parameter points of a batch are searched at once. Where a step
 * is then too long to tell the zeros apart, parameter points are put between, and all of those are searched
 * at once too. */
#include "continuation/track.h"

#include "continuation/dense.h"
#include "continuation/events.h"
#include "continuation/paths.h"

#include <string.h>

/* Steps, as fractions of the range. A short one at each end lets a turning point there show. */
static const double LONGEST_STEP = 1.0 / 20, END_STEP = 1.0 / 400, SHORTEST_STEP = 1e-9;
/* After a search that failed, the step shrinks by this much, but not below SHORTEST_RETRY. It then grows
 * again. */
static const double RETRY = 0.4, SHORTEST_RETRY = 1e-4, RECOVERY = 3;
/* A strained step is cut into parts that aim a little short of a strain of 1. */
static const double SAFETY = 0.8, MOST_PARTS = 5;
/* A step stretches by this much to reach a stop, so that no sliver is left. */
static const double STRETCH = 1.2;
/* Parameter points in a batch. An interrupt loses some of a batch's work, and a batch that runs past the last
 * wave wastes its searches, which are slow to fail in a user's family. A track with many steps has longer
 * batches. On a GPU one batch spans the whole range, so that its events too are solved for in lists that are
 * worth sending. */
enum { BATCH = 16, GPU_BATCH = 32, USERS_BATCH = 8, LONGEST_BATCH = 256, BATCHES = 8 };
/* With more steps than this, the zeros at most of them are interpolated. */
enum { MOST_SEARCHED_STEPS = 200 };

typedef struct {
    double t;
    SampleKind kind;
    bool searched;
    PointSearch search; /* without its problem */
} Waypoint;

typedef struct {
    Family *family;
    Track *track;
    size_t steps;
    double pace;          /* the longest step that is planned */
    LIST(Waypoint) ahead; /* ascending */
    const Dense *dense;   /* if not null, it spares most searches, and the events are known already */
} Journey;

static void drop_waypoints(Journey *journey, size_t first, size_t count) {
    Waypoint *waypoints = journey->ahead.at;
    if (!count) return;
    for (size_t i = first; i < first + count; i++) spectrum_free(&waypoints[i].search.spectrum);
    journey->ahead.count -= count;
    memmove(waypoints + first, waypoints + first + count, (journey->ahead.count - first) * sizeof *waypoints);
}

static void journey_free(Journey *journey) {
    drop_waypoints(journey, 0, journey->ahead.count);
    free(journey->ahead.at);
}

/* The first of the evenly spaced parameter points that were asked for beyond t. */
static double next_goal(const Journey *journey, double t) {
    if (!journey->steps) return 1;
    double steps = (double)journey->steps, number = floor(t * steps);
    while (number / steps <= t) number++;
    return number / steps;
}

static evs_status add_waypoint(Journey *journey, size_t index, double t, bool is_goal, Fault *fault) {
    RESERVE(journey->ahead, journey->ahead.count + 1, fault);
    Waypoint *slot = journey->ahead.at + index;
    memmove(slot + 1, slot, (journey->ahead.count++ - index) * sizeof *slot);
    *slot = (Waypoint){.t = t, .kind = is_goal || !journey->steps ? SAMPLE_STEP : SAMPLE_BETWEEN};
    return EVS_OK;
}

static evs_status plan_batch(Journey *journey, Fault *fault) {
    size_t shortest = engine_backend(journey->family->engine)->is_device ? GPU_BATCH : BATCH;
    size_t places = size_min(LONGEST_BATCH, shortest + journey->steps / BATCHES);
    if (!journey->family->factory->forgiving) places = USERS_BATCH;
    if (journey->pace < LONGEST_STEP) places = 1;
    for (double t = journey->track->reached; t < 1 && journey->ahead.count < places;) {
        double goal = next_goal(journey, t), stop = t < 1 - 1.5 * END_STEP ? fmin(goal, 1 - END_STEP) : goal;
        double length = t == 0 ? fmin(END_STEP, journey->pace) : journey->pace;
        t = t + STRETCH * length >= stop ? stop : t + (stop - t) / ceil((stop - t) / length);
        TRY(add_waypoint(journey, journey->ahead.count, t, t == goal, fault));
    }
    return EVS_OK;
}

/* After an interrupt, the waypoints that were finished are still marked as searched. */
static evs_status search_waypoints(Journey *journey, Fault *fault) {
    SCOPED_BY(searches_free) PointSearches searches = {0};
    for (Waypoint *own = journey->ahead.at; own < journey->ahead.at + journey->ahead.count; own++) {
        if (own->searched) continue;
        own->search = (PointSearch){
            {own->t}, SEARCH_WITH_MARGIN, .want = WANT_ZEROS, .judged = own->kind == SAMPLE_STEP};
        if (journey->dense) TRY(dense_answer(journey->dense, journey->family, &own->search, fault));
        own->searched = own->search.solved;
        if (!own->searched) PUSH(searches, own->search, fault);
    }
    evs_status status = family_search(journey->family, &searches, fault);
    for (size_t i = 0, next = 0; next < searches.count; i++) {
        Waypoint *waypoint = &journey->ahead.at[i];
        if (waypoint->searched) continue;
        PointSearch *search = &searches.at[next++];
        if (status && (!search->solved || search->spectrum.outcome.status)) continue;
        problem_free(&search->problem);
        waypoint->search = *search;
        waypoint->searched = true;
        search->spectrum = (Spectrum){0};
    }
    return status;
}

static bool has_zeros(const Waypoint *waypoint) {
    return waypoint->searched && !waypoint->search.spectrum.outcome.status;
}

/* The first waypoint has failed. Another is put before it, unless the failure is already hemmed in. */
static evs_status retreat(Journey *journey, Fault *fault) {
    const Waypoint *failed = journey->ahead.at;
    double from = journey->track->reached, length = RETRY * (failed->t - from);
    if (length <= SHORTEST_RETRY) return outcome_raise(&failed->search.spectrum.outcome, fault);
    /* One failure between two answers may be no more than a zero on the contour. */
    bool isolated =
        journey->ahead.count > 1 && has_zeros(failed + 1) && failed->t != next_goal(journey, from);
    drop_waypoints(journey, 0, isolated ? 1 : journey->ahead.count);
    if (!isolated) journey->pace = length;
    return add_waypoint(journey, 0, from + length, false, fault);
}

/* Extends the paths as far as there is no doubt. Beyond that it goes on by guessing, only to learn which
 * steps need more parameter points. */
static evs_status walk(Journey *journey, Fault *fault) {
    Track *track = journey->track;
    double sure_to = track->reached;
    size_t sure = 0;
    bool too_fast = false;
    for (size_t i = 0; i < journey->ahead.count && has_zeros(&journey->ahead.at[i]); i++) {
        double from = track->reached, length = journey->ahead.at[i].t - from, strain;
        if (journey->dense) dense_trim(journey->family, &journey->ahead.at[i].search);
        TRY(paths_extend(journey->family, track, &journey->ahead.at[i].search, journey->ahead.at[i].kind,
                         &strain, fault));
        /* At the start there is nothing to match. */
        if (length == 0 || (strain <= 1 && length <= STRETCH * LONGEST_STEP + SHORTEST_STEP)) {
            if (sure == i) sure_to = journey->ahead.at[sure++].t;
            continue;
        }
        int parts = sure == i ? (int)fmax(2, fmin(ceil(sqrt(strain) / SAFETY), MOST_PARTS)) : 2;
        if (length / parts <= SHORTEST_STEP) {
            too_fast = sure == i;
            break;
        }
        for (int part = 1; part < parts; part++)
            TRY(add_waypoint(journey, i++, from + length * part / parts, false, fault));
    }
    track_cut(track, sure_to);
    drop_waypoints(journey, 0, sure);
    if (too_fast) return FAIL(fault, EVS_UNRESOLVED, "the zeros move too fast to be told apart");
    return journey->ahead.count && journey->ahead.at->searched && !has_zeros(journey->ahead.at)
               ? retreat(journey, fault)
               : EVS_OK;
}

static evs_status travel_batch(Journey *journey, Fault *fault) {
    double from = journey->track->reached, pace = journey->pace;
    Outcome batch = {.fault.stop = fault->stop};
    TRY(plan_batch(journey, fault));
    while (journey->ahead.count && !batch.status) {
        batch.status = search_waypoints(journey, &batch.fault);
        Outcome walked = {.fault.stop = fault->stop};
        walked.status = walk(journey, &walked.fault);
        if (!batch.status && walked.status) batch = walked;
    }
    if (batch.status != EVS_UNRESOLVED && batch.status != EVS_CANCELLED) TRY(outcome_raise(&batch, fault));
    if (journey->pace == pace) journey->pace = fmin(RECOVERY * pace, LONGEST_STEP);
    if (!journey->dense) TRY(find_events(journey->family, journey->track, from, fault));
    return outcome_raise(&batch, fault);
}

/* A wave changes stability at a crossing only if nothing else grows there, outside the region either. */
static evs_status judge_crossings(Family *family, Track *track, Fault *fault) {
    const double beside = 1e-3;
    SCOPED_BY(searches_free) PointSearches searches = {0};
    for (Event *event = track->events.at; event < track->events.at + track->events.count; event++) {
        int before = event->count_before;
        double t = event->at.t + copysign(beside, -event->change);
        event->has_calm_side = event->change && !(before && before + event->change) && t >= 0 && t <= 1;
        if (event->has_calm_side)
            PUSH(searches, ((PointSearch){{t}, SEARCH_REGION, WANT_COUNT, .judged = true}), fault);
    }
    TRY(family_search(family, &searches, fault));
    for (size_t i = 0, next = 0; next < searches.count; i++) {
        Event *event = &track->events.at[i];
        if (!event->has_calm_side) continue;
        const PointSearch *search = &searches.at[next++];
        event->calm_side = search->spectrum.outcome.status ? VERDICT_UNKNOWN : search->verdict.kind;
        /* Another crossing follows within that short way. */
        event->has_calm_side = !search->verdict.unstable;
    }
    return EVS_OK;
}

static evs_status travel(Family *family, size_t steps, const Dense *dense, Track *track, Fault *fault) {
    SCOPED_BY(journey_free) Journey journey = {family, track, steps, LONGEST_STEP, .dense = dense};
    evs_status status = add_waypoint(&journey, 0, 0, true, fault);
    while (!status && track->reached < 1) {
        status = travel_batch(&journey, fault);
        if (!status && !dense) family_report(family, track->reached);
    }
    if (status == EVS_UNRESOLVED) family_blame(family, (double[2]){track->reached}, fault);
    return status;
}

/* Gives a track that took its own steps the branches and counts of one with even steps. */
static evs_status resample(Family *family, size_t steps, Track *track, Fault *fault) {
    SCOPED_BY(dense_free) Dense dense = {0};
    SCOPED_BY(track_free) Track even = {0};
    TRY(dense_fit(family, track->reached, 1 / (double)steps, &dense, fault));
    evs_status status = travel(family, steps, &dense, &even, fault);
    Track own = *track;
    track->branches = even.branches;
    track->counts = even.counts;
    track->largest_error = even.largest_error;
    if (*even.gap.text) track->gap = even.gap;
    even.branches = own.branches;
    even.counts = own.counts;
    return status;
}

evs_status track_run(Family *family, size_t steps, Track *track, Fault *fault) {
    family_prepare_to_follow(family);
    bool is_dense = steps > MOST_SEARCHED_STEPS;
    evs_status status = travel(family, is_dense ? 0 : steps, NULL, track, fault);
    for (Event *event = track->events.at; event < track->events.at + track->events.count; event++)
        if (event->kind == EVENT_CROSSING)
            event->count_before = track_count_before(track, &family->region, event);
    if (status && status != EVS_UNRESOLVED) return status;
    Outcome rest = {.fault.stop = fault->stop};
    if (family->scope != SCOPE_REGION) rest.status = judge_crossings(family, track, &rest.fault);
    if (is_dense && !rest.status) rest.status = resample(family, steps, track, &rest.fault);
    if (rest.status != EVS_UNRESOLVED || !status) TRY(outcome_raise(&rest, fault));
    return status;
}
