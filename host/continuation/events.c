/* Spots events between a branch's samples, solves for them, and adds them to the track. */
#include "continuation/events.h"

/* Fractions of the family's scale: how far from its estimate an event's zero is sought, and how far inside
 * the axis a crossing is judged to be in the region or not. */
static const double EVENT_RADIUS = 0.3, JUST_INSIDE = 1e-8;

/* An event that has been spotted, on an upper or real branch. */
typedef struct {
    size_t branch;
    Branch *twin; /* that has its conjugate or its partner, or null */
    int change;
    double step; /* for a zero that appears or vanishes, the end of the step in which it does; else 0 */
} Owner;

/* The two lists run parallel. */
typedef struct {
    Family *family;
    Track *track;
    double from; /* where the new samples begin */
    LIST(Locating) events;
    LIST(Owner) owners;
} Spotted;

static void spotted_free(Spotted *spotted) {
    free(spotted->events.at);
    free(spotted->owners.at);
}

/* Keeps the samples in the order of travel. */
static evs_status insert_sample(Branch *branch, Sample sample, Fault *fault) {
    PUSH(branch->samples, sample, fault);
    for (Sample *slot = last_sample(branch); slot > branch->samples.at && slot[-1].t > sample.t; slot--) {
        slot[0] = slot[-1];
        slot[-1] = sample;
    }
    return EVS_OK;
}

/* Adds it in the order of travel, if it is in the region. */
static evs_status list_event(const Family *family, Track *track, Event event, Fault *fault) {
    /* A real zero crosses at the origin, inside the half annulus's indentation. */
    double inward = JUST_INSIDE * event.at.scale + (family->region.polar ? family->region.a0 : 0);
    if (!family_holds(family, event.at.z + (event.kind == EVENT_CROSSING ? inward : 0))) return EVS_OK;
    PUSH(track->events, event, fault);
    for (Event *slot = &track->events.at[track->events.count - 1];
         slot > track->events.at && slot[-1].at.t > event.at.t; slot--) {
        slot[0] = slot[-1];
        slot[-1] = event;
    }
    return EVS_OK;
}

static evs_status add_spotted(Spotted *spotted, EventKind kind, Line line, double scale, Owner owner,
                              Fault *fault) {
    line.direction[0] = 1;
    line.radius += EVENT_RADIUS * scale;
    PUSH(spotted->events, ((Locating){.line = line, .kind = kind, .one_sided = owner.step > 0}), fault);
    PUSH(spotted->owners, owner, fault);
    return EVS_OK;
}

/* Notes a solved event on its branches, and lists it. */
static evs_status record_event(const Spotted *spotted, const Locating *solved, Owner owner, Fault *fault) {
    Event event = {solved->kind, solved->found, owner.branch, .change = owner.change};
    Sample sample = {event.at.t,
                     event.at.z,
                     (SampleKind)event.kind,
                     .examined = true,
                     .scale = event.at.scale,
                     .error = spotted->family->tol * fmin(1, event.at.scale)};
    TRY(insert_sample(&spotted->track->branches.at[owner.branch], sample, fault));
    sample.z = conj(sample.z);
    if (owner.twin) TRY(insert_sample(owner.twin, sample, fault));
    return list_event(spotted->family, spotted->track, event, fault);
}

/* In a real family, the upper zero of a pair stands for both. */
static bool is_lower_twin(const Family *family, double complex z) {
    return !family->is_complex && cimag(z) < 0;
}

/* The branch that has the conjugate of a complex sample. */
static Branch *twin_of(const Family *family, const Track *track, Sample sample) {
    if (family->is_complex) return NULL;
    for (Branch *branch = track->branches.at;
         branch < track->branches.at + track->branches.count && cimag(sample.z) != 0; branch++)
        for (size_t i = branch->samples.count; i-- > 0 && branch->samples.at[i].t >= sample.t;)
            if (branch->samples.at[i].t == sample.t && branch->samples.at[i].z == conj(sample.z))
                return branch;
    return NULL;
}

/* 1 right of the imaginary axis, -1 left of it, and 0 on it to within the error. */
static int side_of(const Sample *sample) {
    return (creal(sample->z) > sample->error) - (creal(sample->z) < -sample->error);
}

/* Each of these looks at sample number `number` of branch number `index`. */
typedef evs_status (*Spotter)(Spotted *spotted, size_t index, size_t number, Fault *fault);

static evs_status spot_collision(Spotted *spotted, size_t index, size_t number, Fault *fault) {
    Sample *a = &spotted->track->branches.at[index].samples.at[number];
    if (!a->partner) return EVS_OK;
    Branch *partner = &spotted->track->branches.at[a->partner - 1];
    const Sample *b = last_sample(partner);
    while (b->t > a->t) b--;
    a->partner = 0;
    double complex gap[2] = {a[-1].z - b[-1].z, a->z - b->z};
    double before = creal(gap[0] * gap[0]), after = creal(gap[1] * gap[1]),
           fraction = before / (before - after);
    double start = creal(a[-1].z + b[-1].z) / 2, drift = creal(a->z + b->z) / 2 - start,
           step = a->t - a[-1].t;
    Line line = {.low = a[-1].t,
                 .high = a->t,
                 .z = start + fraction * drift,
                 .velocity = drift / step,
                 .radius = fmax(cabs(gap[0]), cabs(gap[1])),
                 .guess = a[-1].t + fraction * step,
                 .slope = (after - before) / step};
    return add_spotted(spotted, EVENT_COLLISION, line, a->scale, (Owner){index, .twin = partner}, fault);
}

static evs_status spot_turning(Spotted *spotted, size_t index, size_t number, Fault *fault) {
    const Family *family = spotted->family;
    Branch *branch = &spotted->track->branches.at[index];
    Sample *at = &branch->samples.at[number];
    if (!number || at == last_sample(branch) || at->examined || at->kind == SAMPLE_COLLISION ||
        is_lower_twin(family, at->z))
        return EVS_OK;
    at->examined = true;
    double rise = creal(at->z - at[-1].z), fall = creal(at->z - at[1].z);
    if (rise * fall <= 0 || fabs(rise + fall) < at->error || at[-1].kind == SAMPLE_TURNING) return EVS_OK;
    /* A zero that comes to rest on the axis, as a Hamiltonian system's does, does not turn there. */
    if (!side_of(at) && !(side_of(at - 1) && side_of(at + 1))) return EVS_OK;
    /* Outside the region it matters only if the zero may have come in and gone again between steps. */
    if (!family_holds(family, at->z) && !family_holds(family, at->z + rise + fall)) return EVS_OK;
    double early = creal(velocity(at - 1, at)), late = creal(velocity(at, at + 1)),
           curvature = 2 * (late - early) / (at[1].t - at[-1].t);
    Line line = {.low = at[-1].t,
                 .high = at[1].t,
                 .velocity = I * cimag(velocity(at - 1, at + 1)),
                 .radius = fabs(rise + fall),
                 .guess = (at[-1].t + at->t) / 2 - early / curvature,
                 .slope = curvature};
    line.z = at->z + (line.guess - at->t) * line.velocity;
    return add_spotted(spotted, EVENT_TURNING, line, at->scale,
                       (Owner){index, .twin = twin_of(family, spotted->track, *at)}, fault);
}

static Owner crossing_between(const Spotted *spotted, size_t index, const Sample *a, const Sample *b) {
    Branch *twin = twin_of(spotted->family, spotted->track, cimag(a->z) > 0 ? *a : *b);
    return (Owner){index, twin, .change = (twin ? 2 : 1) * (creal(b->z - a->z) > 0 ? 1 : -1)};
}

/* A sample at an end of the range is itself a crossing if it is as near to one as a solved one would be. Only
 * there is nothing known of the other side. */
static evs_status find_crossing_at_end(const Spotted *spotted, size_t index, Sample *a, Fault *fault) {
    const Family *family = spotted->family;
    Sample *b = a + 1, *end = a->t == 0 ? a : b->t == 1 ? b : NULL;
    if (!end || end->is_crossing || !side_of(end == a ? b : a)) return EVS_OK;
    double slope = creal(velocity(a, b)),
           allowed = fabs(slope) * axis_tolerance(family->axes, end->t, family->tol);
    if (fabs(creal(end->z)) > fmax(end->error, allowed / 2)) return EVS_OK;
    Owner owner = crossing_between(spotted, index, a, b);
    Branch *twin = owner.twin;
    Event event = {EVENT_CROSSING,
                   {end->t, .error = (fabs(creal(end->z)) + end->error) / allowed, .z = I * cimag(end->z),
                    .scale = end->scale},
                   index,
                   .change = owner.change};
    for (size_t i = 0; twin && i < twin->samples.count; i++)
        if (twin->samples.at[i].t == end->t) twin->samples.at[i].z = conj(event.at.z);
    end->z = event.at.z;
    end->is_crossing = true;
    return list_event(family, spotted->track, event, fault);
}

/* Between the sample and the one before it, or the one before that if the axis was hit exactly. */
static evs_status spot_crossing(Spotted *spotted, size_t index, size_t number, Fault *fault) {
    Sample *b = &spotted->track->branches.at[index].samples.at[number], *a = b - 1;
    if (!number || is_lower_twin(spotted->family, a->z + b->z)) return EVS_OK;
    TRY(find_crossing_at_end(spotted, index, a, fault));
    if (!side_of(a) && number > 1 && a->kind != SAMPLE_CROSSING && !a->is_crossing) a--;
    if (side_of(a) * side_of(b) >= 0) return EVS_OK;
    Line line = {.low = a->t,
                 .high = b->t,
                 .velocity = velocity(a, b),
                 .radius = cabs(b->z - a->z) / 4,
                 .slope = creal(velocity(a, b))};
    line.guess = a->t - creal(a->z) / line.slope;
    line.z = a->z + (line.guess - a->t) * line.velocity;
    if (b - a > 1) b[-1].is_crossing = true;
    return add_spotted(spotted, EVENT_CROSSING, line, b->scale, crossing_between(spotted, index, a, b),
                       fault);
}

/* A growing zero that was not there a step before, or is gone a step later, may have crossed the axis where D
 * ends. `unseen` is that step. */
static evs_status spot_emergence(Spotted *spotted, size_t index, const Sample *seen, double unseen,
                                 Fault *fault) {
    const Family *family = spotted->family;
    const Branch *branch = &spotted->track->branches.at[index];
    if (side_of(seen) <= 0 || creal(seen->z) > seen->scale || !family_holds(family, seen->z) ||
        is_lower_twin(family, seen->z))
        return EVS_OK;
    Branch *twin = twin_of(family, spotted->track, *seen);
    Line line = {.low = fmin(seen->t, unseen),
                 .high = fmax(seen->t, unseen),
                 .z = seen->z,
                 .guess = seen->t,
                 .slope = 2 * creal(seen->z) / (seen->t - unseen)};
    if (branch->samples.count > 1) line.velocity = velocity(seen, unseen < seen->t ? seen + 1 : seen - 1);
    if (creal(line.velocity) / line.slope > 0.5) line.slope = creal(line.velocity);
    Owner owner = {index, twin, (twin ? 2 : 1) * (line.slope > 0 ? 1 : -1), line.high};
    return add_spotted(spotted, EVENT_CROSSING, line, seen->scale, owner, fault);
}

static evs_status spot_ends(Spotted *spotted, size_t index, size_t number, Fault *fault) {
    const Branch *branch = &spotted->track->branches.at[index];
    Sample *sample = &branch->samples.at[number];
    if (sample->kind < SAMPLE_STEP) return EVS_OK;
    if (!number && sample->t > spotted->from)
        TRY(spot_emergence(spotted, index, sample, branch->before, fault));
    if (sample == last_sample(branch) && !branch->live && branch->after > spotted->from &&
        branch->after <= spotted->track->reached)
        TRY(spot_emergence(spotted, index, sample, branch->after, fault));
    return EVS_OK;
}

static void explain_step(Track *track, double t) {
    size_t kept = 0;
    for (size_t i = 0; i < track->unexplained.count; i++)
        if (track->unexplained.at[i] != t) track->unexplained.at[kept++] = track->unexplained.at[i];
    track->unexplained.count = kept;
}

/* One event that cannot be solved for is no reason to give up the others, so it is only named. */
static evs_status note_lost(const Spotted *spotted, const Locating *event, Fault *fault) {
    static const char *const KINDS[] = {
        [EVENT_CROSSING] = "crossing", [EVENT_COLLISION] = "collision", [EVENT_TURNING] = "turning point"};
    const Axis *axis = spotted->family->axes;
    Fault note = event->outcome.fault;
    fault_prefix(&note, "a %s between %s = %.6g and %.6g could not be solved for: ", KINDS[event->kind],
                 axis->key, axis_value(axis, event->line.low), axis_value(axis, event->line.high));
    PUSH(spotted->track->lost, note, fault);
    return EVS_OK;
}

/* Solves for all the events of one kind together. An interrupt goes into `failure`, and cuts the track before
 * the first event that it left undone. */
static evs_status find_kind(Family *family, Track *track, Spotter spot, double from, Outcome *failure,
                            Fault *fault) {
    /* A turning point at the sample where the new ones begin reaches so many samples back. */
    enum { OVERLAP = 3 };
    SCOPED_BY(spotted_free) Spotted spotted = {.family = family, .track = track, .from = from};
    for (size_t index = 0; index < track->branches.count; index++) {
        const Branch *branch = &track->branches.at[index];
        size_t first = branch->samples.count;
        while (first && branch->samples.at[first - 1].t > from) first--;
        for (size_t number = first > OVERLAP ? first - OVERLAP : 0; number < branch->samples.count; number++)
            TRY(spot(&spotted, index, number, fault));
    }
    evs_status status = locate_all(family, spotted.events.at, spotted.events.count, fault);
    if (status != EVS_CANCELLED) TRY(status);
    double end = INFINITY;
    for (size_t i = 0; i < spotted.events.count; i++) {
        const Locating *event = &spotted.events.at[i];
        Owner owner = spotted.owners.at[i];
        if (!event->outcome.status) {
            TRY(record_event(&spotted, event, owner, fault));
            explain_step(track, owner.step);
        } else if (event->outcome.status == EVS_UNRESOLVED) {
            /* A step with a zero that appears stays unexplained, which says as much. */
            if (owner.step == 0) TRY(note_lost(&spotted, event, fault));
        } else if (event->line.low < end) {
            end = event->line.low;
            *failure = event->outcome;
        }
    }
    if (isfinite(end)) track_cut(track, end);
    return EVS_OK;
}

/* A collision bends its paths sharply, and a turning point may reveal two crossings, so those come first. */
evs_status find_events(Family *family, Track *track, double from, Fault *fault) {
    static const Spotter SPOTTERS[] = {spot_collision, spot_turning, spot_crossing, spot_ends};
    Outcome failure = {0};
    for (size_t i = 0; i < LENGTH(SPOTTERS); i++)
        TRY(find_kind(family, track, SPOTTERS[i], from, &failure, fault));
    return outcome_raise(&failure, fault);
}

int track_count_before(const Track *track, const Region *region, const Event *crossing) {
    int count = crossing->change < 0 ? -crossing->change : 0;
    double t = crossing->at.t;
    for (const Branch *branch = track->branches.at; branch < track->branches.at + track->branches.count;
         branch++)
        for (const Sample *b = branch->samples.at; b <= last_sample(branch); b++) {
            if (b->t != t && !(b > branch->samples.at && b[-1].t < t && t < b->t)) continue;
            double complex z = b->t == t ? b->z : b->z + (t - b->t) * velocity(b - 1, b);
            count += creal(z) > b->error && region_depth(region, z) > 0;
            break;
        }
    return count;
}
