/* Steps through the range, searching at each step, with steps short enough to tell the zeros apart. */
#include "study/track.h"

#include "study/events.h"
#include "study/matching.h"

/* Steps, as shares of the range. A short one at each end lets a turning point there show. */
static const double LONGEST_STEP = 1.0 / 20, END_STEP = 1.0 / 400, SHORTEST_STEP = 1e-9;
/* After a search that failed, the step shrinks by this much, but not below SHORTEST_RETRY. */
static const double RETRY = 0.4, SHORTEST_RETRY = 1e-4;
/* Otherwise it aims a little short of a strain of 1, and changes by bounded factors. */
static const double SAFETY = 0.8, MOST_SHRINKING = 0.2, MOST_LENGTHENING = 3;
/* A step stretches by this much to reach a stop, so that no sliver is left. */
static const double STRETCH = 1.2;

void track_free(Track *track) {
    for (size_t i = 0; i < track->branches.count; i++) free(track->branches.at[i].samples.at);
    free(track->branches.at);
    free(track->events.at);
    free(track->counts.at);
    free(track->unexplained.at);
    *track = (Track){0};
}

static double complex predict(const Family *family, const Branch *branch, double t) {
    const Sample *last = last_sample(branch);
    if (branch->samples.count < 2 || last[-1].kind == SAMPLE_COLLISION ||
        last->t - last[-1].t < SHORTEST_STEP)
        return last->z;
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

static evs_status attempt_step(Family *family, const Track *track, double t, Step *step, double *strain,
                               Fault *fault) {
    SCOPED_BY(spectrum_free) Spectrum spectrum = {0};
    TRY(family_watch(family, (double[2]){t}, WANT_ZEROS, &spectrum, fault));
    for (size_t i = 0; i < spectrum.zeros.count; i++)
        for (int copy = 0; copy < spectrum.zeros.at[i].multiplicity; copy++) {
            PUSH(step->zeros, spectrum.zeros.at[i].z, fault);
            PUSH(step->errors, spectrum.zeros.at[i].error, fault);
        }
    for (size_t i = 0; i < track->branches.count; i++) {
        const Branch *branch = &track->branches.at[i];
        if (!branch->live) continue;
        PUSH(step->trails, ((Trail){.last = last_sample(branch)->z, .predicted = predict(family, branch, t)}),
             fault);
        PUSH(step->owners, i, fault);
    }
    return match_zeros(step->trails.at, step->trails.count, step->zeros.at, step->zeros.count, family,
                       &spectrum.region, strain, fault);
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

static evs_status accept_step(Family *family, Track *track, double t, SampleKind kind, Step *step,
                              Fault *fault) {
    Census census = {t, 0};
    for (size_t j = 0; j < step->zeros.count; j++) {
        if (region_depth(&family->region, step->zeros.at[j]) <= 0) continue;
        census.count++;
        track->largest_error = fmax(track->largest_error, step->errors.at[j]);
    }
    if (hides_change(family, track, t, step)) PUSH(track->unexplained, t, fault);
    if (kind == SAMPLE_STEP) PUSH(track->counts, census, fault);
    for (size_t i = 0; i < step->trails.count; i++) {
        Branch *branch = &track->branches.at[step->owners.at[i]];
        long match = step->trails.at[i].match;
        branch->live = match != UNMATCHED;
        if (!branch->live) continue;
        PUSH(branch->samples, ((Sample){t, step->zeros.at[match], kind, .error = step->errors.at[match]}),
             fault);
        step->zeros.at[match] = NAN;
    }
    for (size_t j = 0; j < step->zeros.count; j++) {
        if (isnan(creal(step->zeros.at[j]))) continue;
        PUSH(track->branches, ((Branch){.live = true}), fault);
        TRY(insert_sample(&track->branches.at[track->branches.count - 1],
                          (Sample){t, step->zeros.at[j], kind, .error = step->errors.at[j]}, fault));
    }
    for (size_t i = 0; i < step->trails.count; i++) {
        long partner = step->trails.at[i].partner;
        if (partner != UNMATCHED)
            TRY(find_collision(family, track, step->owners.at[i],
                               &track->branches.at[step->owners.at[partner]], fault));
    }
    for (size_t i = 0; i < step->trails.count; i++)
        if (step->trails.at[i].match != UNMATCHED) TRY(find_events(family, track, step->owners.at[i], fault));
    return EVS_OK;
}

static evs_status advance(Family *family, size_t steps, Track *track, double *t, Fault *fault) {
    double length = END_STEP, strain = 0;

    for (size_t next = 1; *t < 1;) {
        double goal = steps ? (double)next / (double)steps : 1,
               stop = *t < 1 - 1.5 * END_STEP ? fmin(goal, 1 - END_STEP) : goal;
        double to = *t + STRETCH * length >= stop ? stop : *t + length;
        SCOPED_BY(step_free) Step step = {0};
        evs_status status = attempt_step(family, track, to, &step, &strain, fault);
        if (status != EVS_UNRESOLVED) TRY(status);
        length = (to - *t) *
                 (status ? RETRY : fmin(fmax(SAFETY / sqrt(strain), MOST_SHRINKING), MOST_LENGTHENING));
        if (status || strain > 1) {
            if (length > (status ? SHORTEST_RETRY : SHORTEST_STEP)) continue;
            return status ? status : FAIL(fault, EVS_UNRESOLVED, "the zeros move too fast to be told apart");
        }
        TRY(accept_step(family, track, to, !steps || to == goal ? SAMPLE_STEP : SAMPLE_BETWEEN, &step,
                        fault));
        length = fmin(length, LONGEST_STEP);
        next += to == goal;
        *t = to;
        family_report(family, to);
    }
    return EVS_OK;
}

evs_status track_run(Family *family, size_t steps, Track *track, Fault *fault) {
    SCOPED_BY(step_free) Step step = {0};
    double t = 0, strain;
    evs_status status = attempt_step(family, track, t, &step, &strain, fault);
    if (!status) status = accept_step(family, track, t, SAMPLE_STEP, &step, fault);
    if (!status) status = advance(family, steps, track, &t, fault);
    if (status == EVS_UNRESOLVED) family_blame(family, (double[2]){t}, fault);
    return status;
}
