#include "study/track.h"

#include "study/matching.h"

#include <string.h>

static const double LONGEST_STEP = 1.0 / 20, END_STEP = 1.0 / 400, SHORTEST_STEP = 1e-9;

void track_free(Track *track) {
    for (size_t i = 0; i < track->branches.count; i++) free(track->branches.at[i].samples.at);
    free(track->branches.at);
    free(track->events.at);
    free(track->counts.at);
    *track = (Track){0};
}

static Sample *last_sample(const Branch *branch) {
    return &branch->samples.at[branch->samples.count - 1];
}

static double complex velocity(const Sample *a, const Sample *b) {
    return (b->z - a->z) / (b->t - a->t);
}

static double complex predict(const Branch *branch, double t) {
    const Sample *last = last_sample(branch);
    if (branch->samples.count < 2 || last[-1].kind == SAMPLE_COLLISION ||
        last->t - last[-1].t < SHORTEST_STEP)
        return last->z;
    double complex z = last->z + (t - last->t) * velocity(last - 1, last);
    return cimag(z) * cimag(last->z) < 0 ? creal(z) : z;
}

static evs_status insert_sample(Branch *branch, Sample sample, Fault *fault) {
    PUSH(branch->samples, sample, fault);
    for (Sample *slot = last_sample(branch); slot > branch->samples.at && slot[-1].t > sample.t; slot--) {
        slot[0] = slot[-1];
        slot[-1] = sample;
    }
    return EVS_OK;
}

/* Solves for an event on an upper or real branch, and notes it on that branch and on its `twin`, if any. */
static evs_status add_event(Family *family, Track *track, Line line, Event event, Branch *twin,
                            Fault *fault) {
    line.family = family;
    line.direction[0] = 1;
    line.radius += 0.3 * family_scale(family);
    TRY(locate(&line, event.kind, &event.at, fault));
    Sample sample = {event.at.t, event.at.z, (SampleKind)event.kind, true};
    TRY(insert_sample(&track->branches.at[event.branch], sample, fault));
    sample.z = conj(sample.z);
    if (twin) TRY(insert_sample(twin, sample, fault));
    /* A real zero crosses at the origin, inside the half annulus's indentation. */
    double inward = event.kind == EVENT_CROSSING ? 1e-9 + (family->region.polar ? family->region.a0 : 0) : 0;
    if (!in_region_or_mirror(&family->region, event.at.z + inward)) return EVS_OK;
    PUSH(track->events, event, fault);
    for (Event *slot = &track->events.at[track->events.count - 1];
         slot > track->events.at && slot[-1].at.t > event.at.t; slot--) {
        slot[0] = slot[-1];
        slot[-1] = event;
    }
    return EVS_OK;
}

/* The branch that has the conjugate of a complex sample. */
static Branch *twin_of(const Track *track, Sample sample) {
    for (Branch *branch = track->branches.at;
         branch < track->branches.at + track->branches.count && cimag(sample.z) != 0; branch++)
        for (size_t i = branch->samples.count; i-- > 0 && branch->samples.at[i].t >= sample.t;)
            if (branch->samples.at[i].t == sample.t && branch->samples.at[i].z == conj(sample.z))
                return branch;
    return NULL;
}

static evs_status find_collision(Family *family, Track *track, size_t index, Branch *partner, Fault *fault) {
    const Sample *a = last_sample(&track->branches.at[index]), *b = last_sample(partner);
    double complex gap[2] = {a[-1].z - b[-1].z, a->z - b->z};
    double before = creal(gap[0] * gap[0]), after = creal(gap[1] * gap[1]), share = before / (before - after);
    double start = creal(a[-1].z + b[-1].z) / 2, drift = creal(a->z + b->z) / 2 - start,
           step = a->t - a[-1].t;
    Line line = {.low = a[-1].t,
                 .high = a->t,
                 .z = start + share * drift,
                 .velocity = drift / step,
                 .radius = fmax(cabs(gap[0]), cabs(gap[1])),
                 .guess = a[-1].t + share * step,
                 .slope = (after - before) / step};
    return add_event(family, track, line, (Event){.kind = EVENT_COLLISION, .branch = index}, partner, fault);
}

static evs_status find_turning(Family *family, Track *track, size_t index, size_t middle, Fault *fault) {
    Sample *at = &track->branches.at[index].samples.at[middle];
    if (at->examined || at->kind == SAMPLE_COLLISION || cimag(at->z) < 0) return EVS_OK;
    at->examined = true;
    double rise = creal(at->z - at[-1].z), fall = creal(at->z - at[1].z), noise = 1e-3 * family->tol;
    if (rise * fall <= 0 || fabs(rise + fall) < noise || at[-1].kind == SAMPLE_TURNING) return EVS_OK;
    /* Outside the region it matters only if the zero may have come in and gone again between steps. */
    if (!in_region_or_mirror(&family->region, at->z) &&
        !in_region_or_mirror(&family->region, at->z + rise + fall))
        return EVS_OK;
    double early = creal(velocity(at - 1, at)), late = creal(velocity(at, at + 1)),
           curvature = 2 * (late - early) / (at[1].t - at[-1].t);
    Line line = {.low = at[-1].t,
                 .high = at[1].t,
                 .velocity = I * cimag(velocity(at - 1, at + 1)),
                 .radius = fabs(rise + fall),
                 .guess = (at[-1].t + at->t) / 2 - early / curvature,
                 .slope = curvature};
    line.z = at->z + (line.guess - at->t) * line.velocity;
    return add_event(family, track, line, (Event){.kind = EVENT_TURNING, .branch = index},
                     twin_of(track, *at), fault);
}

static evs_status find_crossing(Family *family, Track *track, size_t index, size_t end, Fault *fault) {
    const Sample *b = &track->branches.at[index].samples.at[end], *a = b - 1;
    if (creal(a->z) * creal(b->z) >= 0 || cimag(a->z + b->z) < 0) return EVS_OK;
    Line line = {.low = a->t,
                 .high = b->t,
                 .velocity = velocity(a, b),
                 .radius = cabs(b->z - a->z) / 4,
                 .slope = creal(velocity(a, b))};
    line.guess = a->t - creal(a->z) / line.slope;
    line.z = a->z + (line.guess - a->t) * line.velocity;
    Branch *twin = twin_of(track, cimag(a->z) > 0 ? *a : *b);
    Event event = {
        .kind = EVENT_CROSSING, .branch = index, .change = (twin ? 2 : 1) * (line.slope > 0 ? 1 : -1)};
    return add_event(family, track, line, event, twin, fault);
}

/* Looks over the branch's newest samples. A turning point comes first, since it may reveal two crossings. */
static evs_status find_events(Family *family, Track *track, size_t index, Fault *fault) {
    enum { RECENT = 6 };
    const Branch *branch = &track->branches.at[index];
    size_t first = branch->samples.count > RECENT ? branch->samples.count - RECENT : 1;
    for (size_t i = first; i + 1 < branch->samples.count; i++)
        TRY(find_turning(family, track, index, i, fault));
    for (size_t i = first; i < branch->samples.count; i++) TRY(find_crossing(family, track, index, i, fault));
    return EVS_OK;
}

typedef struct {
    LIST(double complex) zeros;
    LIST(Trail) trails;
    LIST(size_t) owners; /* each trail's branch */
} Step;

static void step_free(Step *step) {
    free(step->zeros.at);
    free(step->trails.at);
    free(step->owners.at);
}

static evs_status attempt_step(Family *family, const Track *track, double t, Step *step, double *strain,
                               Fault *fault) {
    SCOPED_BY(spectrum_free) Spectrum spectrum = {0};
    TRY(family_watch(family, (double[2]){t}, WANT_ZEROS, &spectrum, fault));
    for (size_t i = 0; i < spectrum.zeros.count; i++)
        for (int copy = 0; copy < spectrum.zeros.at[i].multiplicity; copy++)
            PUSH(step->zeros, spectrum.zeros.at[i].z, fault);
    for (size_t i = 0; i < track->branches.count; i++) {
        const Branch *branch = &track->branches.at[i];
        if (!branch->live) continue;
        PUSH(step->trails, ((Trail){.last = last_sample(branch)->z, .predicted = predict(branch, t)}), fault);
        PUSH(step->owners, i, fault);
    }
    return match_zeros(step->trails.at, step->trails.count, step->zeros.at, step->zeros.count,
                       &family->region, family_scale(family), strain, fault);
}

static evs_status accept_step(Family *family, Track *track, double t, SampleKind kind, Step *step,
                              Fault *fault) {
    Census census = {t, 0};
    for (size_t j = 0; j < step->zeros.count; j++)
        census.count += region_depth(&family->region, step->zeros.at[j]) > 0;
    if (kind == SAMPLE_STEP) PUSH(track->counts, census, fault);
    for (size_t i = 0; i < step->trails.count; i++) {
        Branch *branch = &track->branches.at[step->owners.at[i]];
        long match = step->trails.at[i].match;
        branch->live = match != UNMATCHED;
        if (!branch->live) continue;
        PUSH(branch->samples, ((Sample){t, step->zeros.at[match], kind, false}), fault);
        step->zeros.at[match] = NAN;
    }
    for (size_t j = 0; j < step->zeros.count; j++) {
        if (isnan(creal(step->zeros.at[j]))) continue;
        PUSH(track->branches, ((Branch){.live = true}), fault);
        TRY(insert_sample(&track->branches.at[track->branches.count - 1],
                          (Sample){t, step->zeros.at[j], kind, false}, fault));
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
    /* A short step at each end lets a turning point there show. */
    for (size_t next = 1; *t < 1;) {
        double goal = steps ? (double)next / (double)steps : 1,
               stop = *t < 1 - 1.5 * END_STEP ? fmin(goal, 1 - END_STEP) : goal;
        double to = *t + 1.2 * length >= stop ? stop : *t + length;
        SCOPED_BY(step_free) Step step = {0};
        evs_status status = attempt_step(family, track, to, &step, &strain, fault);
        if (status != EVS_UNRESOLVED) TRY(status);
        length = (to - *t) * (status ? 0.4 : fmin(fmax(0.8 / sqrt(strain), 0.2), 3));
        if (status || strain > 1) {
            if (length > (status ? 1e-4 : SHORTEST_STEP)) continue;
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

int track_count_before(const Track *track, const Region *region, const Event *crossing) {
    int count = 0;
    double t = crossing->at.t;
    for (const Branch *branch = track->branches.at; branch < track->branches.at + track->branches.count;
         branch++)
        for (const Sample *b = branch->samples.at + 1; b <= last_sample(branch); b++) {
            if (!(b[-1].t < t && t <= b->t)) continue;
            double complex z = b->t == t ? b[-1].z : b->z + (t - b->t) * velocity(b - 1, b);
            count += creal(z) > 0 && region_depth(region, z) > 0;
        }
    return count;
}
