/* Predicts each branch, matches the new zeros to the predictions, and adds them. */
#include "continuation/paths.h"

#include "continuation/matching.h"

/* Two samples that are nearer than this fraction of the range give no velocity. */
static const double SHORTEST_CHORD = 1e-9;

void track_free(Track *track) {
    for (size_t i = 0; i < track->branches.count; i++) free(track->branches.at[i].samples.at);
    free(track->branches.at);
    free(track->events.at);
    free(track->counts.at);
    free(track->unexplained.at);
    free(track->lost.at);
    *track = (Track){0};
}

void track_cut(Track *track, double t) {
    for (Branch *branch = track->branches.at; branch < track->branches.at + track->branches.count; branch++) {
        while (branch->samples.count && last_sample(branch)->t > t) branch->samples.count--;
        branch->live = branch->samples.count && last_sample(branch)->t == t;
    }
    /* Branches are in the order in which they began. */
    while (track->branches.count && !track->branches.at[track->branches.count - 1].samples.count)
        free(track->branches.at[--track->branches.count].samples.at);
    while (track->events.count && track->events.at[track->events.count - 1].at.t > t) track->events.count--;
    while (track->counts.count && track->counts.at[track->counts.count - 1].t > t) track->counts.count--;
    while (track->unexplained.count && track->unexplained.at[track->unexplained.count - 1] > t)
        track->unexplained.count--;
    track->reached = t;
}

static double complex predict(const Family *family, const Branch *branch, double t) {
    const Sample *last = last_sample(branch);
    if (branch->samples.count < 2 || last->collided || last->t - last[-1].t < SHORTEST_CHORD) return last->z;
    double complex z = last->z + (t - last->t) * velocity(last - 1, last);
    /* A pair of a real family cannot cross the real axis, only meet on it. */
    return !family->is_complex && cimag(z) * cimag(last->z) < 0 ? creal(z) : z;
}

typedef struct {
    LIST(double complex) zeros;
    Numbers errors; /* of each zero */
    LIST(Trail) trails;
    LIST(size_t) owners; /* each trail's branch */
} Step;

static void step_free(Step *step) {
    free(step->zeros.at);
    free(step->errors.at);
    free(step->trails.at);
    free(step->owners.at);
}

static evs_status match_step(const Family *family, const Track *track, const PointSearch *search, Step *step,
                             double *strain, Fault *fault) {
    const Zeros *zeros = &search->spectrum.zeros;
    double t = search->place[0];
    for (size_t i = 0; i < zeros->count; i++)
        for (int copy = 0; copy < zeros->at[i].multiplicity; copy++) {
            PUSH(step->zeros, zeros->at[i].z, fault);
            PUSH(step->errors, zeros->at[i].error, fault);
        }
    for (size_t i = 0; i < track->branches.count; i++) {
        const Branch *branch = &track->branches.at[i];
        if (!branch->live) continue;
        PUSH(step->trails, ((Trail){.last = last_sample(branch)->z, .predicted = predict(family, branch, t)}),
             fault);
        PUSH(step->owners, i, fault);
    }
    return match_zeros(step->trails.at, step->trails.count, step->zeros.at, step->zeros.count, family,
                       &search->spectrum.region, search->scale, strain, fault);
}

/* Whether a zero turns unstable in the step, or ceases to be, other than by crossing the axis in sight: it
 * may have lain on the axis, or come through an edge that has no margin. */
static bool hides_change(const Family *family, const Track *track, double t, const Step *step) {
    int change = 0;
    for (size_t j = 0; j < step->zeros.count; j++)
        change += family_holds(family, step->zeros.at[j]) && creal(step->zeros.at[j]) > step->errors.at[j];
    for (size_t i = 0; i < step->trails.count; i++) {
        const Branch *branch = &track->branches.at[step->owners.at[i]];
        const Sample *last = last_sample(branch);
        long match = step->trails.at[i].match;
        bool was_unstable = family_holds(family, last->z) && creal(last->z) > last->error;
        bool rested = branch->samples.count > 1 && fabs(creal(last->z)) <= last->error &&
                      fabs(creal(last[-1].z)) <= last[-1].error;
        if (match == UNMATCHED && was_unstable) return true;
        if (match == UNMATCHED || rested) continue;
        change -= family_holds(family, step->zeros.at[match]) &&
                  creal(step->zeros.at[match]) > step->errors.at[match];
    }
    return t > 0 && change;
}

static evs_status add_sample(Branch *branch, Sample sample, const Step *step, size_t zero, Fault *fault) {
    sample.z = step->zeros.at[zero];
    sample.error = step->errors.at[zero];
    PUSH(branch->samples, sample, fault);
    return EVS_OK;
}

static evs_status take_count(const Family *family, Track *track, const PointSearch *search, Fault *fault) {
    const Zeros *zeros = &search->spectrum.zeros;
    ZeroCount zero_count = {search->place[0], 0, search->verdict.kind, .outside = search->verdict.outside};
    for (const Zero *zero = zeros->at; zero < zeros->at + zeros->count; zero++) {
        if (region_depth(&family->region, zero->z) <= 0) continue;
        zero_count.count += zero->multiplicity;
        track->largest_error = fmax(track->largest_error, zero->error);
    }
    if (!search->judged) return EVS_OK;
    if (zero_count.verdict == VERDICT_UNKNOWN) {
        track->gap = search->verdict.coverage.gap;
        family_blame(family, search->place, &track->gap);
    }
    PUSH(track->counts, zero_count, fault);
    return EVS_OK;
}

/* `sample` has all that the step's samples share. */
static evs_status accept_step(const Family *family, Track *track, Sample sample, Step *step, Fault *fault) {
    double before = track->reached, t = track->reached = sample.t;
    if (hides_change(family, track, t, step)) PUSH(track->unexplained, t, fault);
    for (size_t i = 0; i < step->trails.count; i++) {
        Branch *branch = &track->branches.at[step->owners.at[i]];
        long match = step->trails.at[i].match;
        branch->live = match != UNMATCHED;
        branch->after = t;
        if (!branch->live) continue;
        TRY(add_sample(branch, sample, step, match, fault));
        step->zeros.at[match] = NAN;
    }
    for (size_t j = 0; j < step->zeros.count; j++) {
        if (isnan(creal(step->zeros.at[j]))) continue;
        PUSH(track->branches, ((Branch){.live = true, .before = before}), fault);
        TRY(add_sample(&track->branches.at[track->branches.count - 1], sample, step, j, fault));
    }
    for (size_t i = 0; i < step->trails.count; i++) {
        long partner = step->trails.at[i].partner;
        if (partner == UNMATCHED) continue;
        Sample *own = last_sample(&track->branches.at[step->owners.at[i]]);
        own->partner = step->owners.at[partner] + 1;
        own->collided = last_sample(&track->branches.at[step->owners.at[partner]])->collided = true;
    }
    return EVS_OK;
}

evs_status paths_extend(const Family *family, Track *track, const PointSearch *search, SampleKind kind,
                        double *strain, Fault *fault) {
    SCOPED_BY(step_free) Step step = {0};
    TRY(match_step(family, track, search, &step, strain, fault));
    TRY(take_count(family, track, search, fault));
    return accept_step(family, track, (Sample){search->place[0], .kind = kind, .scale = search->scale}, &step,
                       fault);
}
