/* The gas gives only rates, so an equilibrium is found by letting it react. A trial shock ignites it, and it
 * then settles at one volume after another. A trial that is too cold may leave a reaction undone, and then
 * another is tried. */
#include "model/mixture/cj.h"

#include <math.h>
#include <string.h>

/* Only the ends of these zones matter. */
static const ZoneRequest ROUGH = {.stages = 3, .accuracy = 0.03, .settled = 1e-15};
/* The trial shock's zone is left once c^2 / u^2 - 1 is this small. */
static const double TRIAL_GAP = 0.1;
static const double TRIAL_MACH_NUMBERS[] = {4, 2.5, 7, 1.6, 12, 1.2, 25};
/* The least speed is sought in log(v0 - v), by parabolas through points that are so far apart. */
static const double SPACINGS[] = {0.1, 3e-3, 1e-4};
/* A wave that compresses the gas by less than this fraction is no detonation. */
static const double LEAST_SQUEEZE = 1e-4;
/* A reaction is undone if it would still move a species by this fraction of the most that any has moved. */
static const double UNDONE = 1e-5;
enum { MOST_MOVES = 120 };

/* The burnt gas, at the last volume that was asked for. */
typedef struct {
    const Ahead *ahead;
    double state[MAX_STATE];
    double mass_flux, length; /* of the trial, which give the scales */
    bool choked;              /* the trial was slower than CJ, and left the gas partly burnt */
    bool settled;
} Burnt;

/* A reaction may be so much slower than the others that a zone seems to have settled before it. Its rate then
 * says, by one step of Newton's method, that its reactant is still far from its end. */
static evs_status check_burnt_out(const Ahead *ahead, const double *state, Fault *fault) {
    int size = gas_size(ahead->gas);
    Properties properties;
    double moved = 0, undone = 0;
    if (!gas_properties(ahead->gas, state, &properties)) return EVS_OK;
    for (int i = FIRST_SPECIES; i < size; i++) {
        double rate = properties.values[i], slope = properties.derivatives[i * size + i];
        moved = fmax(moved, fabs(state[i] - ahead->state[i]));
        if (slope < 0 || rate < 0) undone = fmax(undone, fmin(fabs(rate / slope), state[i]));
    }
    if (undone <= UNDONE * moved) return EVS_OK;
    return FAIL(fault, EVS_BAD_INPUT,
                "the gas does not burn out: near v = %.6g one reaction is too slow beside the others to be "
                "followed to its end",
                state[STATE_V]);
}

/* Leaves `burnt` as it is if the trial fails. */
static evs_status try_shock(Burnt *burnt, double mach_number, Fault *fault) {
    const Ahead *ahead = burnt->ahead;
    HugoniotLine line = hugoniot_rayleigh(ahead, mach_number * sqrt(ahead->stiffness));
    SCOPED_BY(zone_free) Zone zone = {0};
    ZoneRequest request = ROUGH;
    double shocked[MAX_STATE];
    request.least_gap = TRIAL_GAP;
    TRY(hugoniot_shock(ahead, line.mass_flux, shocked, fault));
    TRY(zone_solve(&line, shocked, request, &zone, fault));
    if (zone.end == ZONE_INERT)
        return FAIL(fault, EVS_BAD_INPUT, "the gas cannot detonate: nothing reacts behind a shock");
    if (zone.end == ZONE_STUCK)
        return FAIL(
            fault, EVS_BAD_INPUT,
            "the reactions behind a shock reach no equilibrium: near v = %.6g they leave the range of the "
            "gas's formulas, or do not come to rest",
            zone.last[STATE_V]);
    if (zone.end == ZONE_SETTLED) TRY(check_burnt_out(ahead, zone.last, fault));
    memcpy(burnt->state, zone.last, sizeof zone.last);
    burnt->mass_flux = line.mass_flux;
    burnt->length = zone_length(&zone);
    burnt->choked = zone.end == ZONE_CHOKED;
    return EVS_OK;
}

/* Far above CJ the Hugoniot curve is so steep that the volume is a poor coordinate. So a trial that is faster
 * than CJ is weakened, as long as the gas still burns out. */
static evs_status ignite(Burnt *burnt, double mach_number, Fault *fault) {
    enum { MOST_WEAKENINGS = 4 };
    const double weakening = 0.6;
    TRY(try_shock(burnt, mach_number, fault));
    for (int i = 0; i < MOST_WEAKENINGS && !burnt->choked; i++) {
        Burnt weaker = *burnt;
        Outcome own = {.fault.stop = fault->stop};
        mach_number = 1 + weakening * (mach_number - 1);
        own.status = try_shock(&weaker, mach_number, &own.fault);
        if (own.status == EVS_BAD_INPUT || weaker.choked) break;
        TRY(outcome_raise(&own, fault));
        *burnt = weaker;
    }
    return EVS_OK;
}

/* Gives the squared mass flux of the wave that ends at v0 - exp(place). */
static evs_status settle(Burnt *burnt, double place, double *slope, Fault *fault) {
    const Ahead *ahead = burnt->ahead;
    double squeeze = exp(place), v = ahead->state[STATE_V] - squeeze, values[MAX_STATE] = {0};
    HugoniotLine line = hugoniot_fixed_volume(ahead, v, burnt->mass_flux);
    SCOPED_BY(zone_free) Zone zone = {.end = ZONE_STUCK};
    ZoneRequest request = ROUGH;
    request.first_step = burnt->length;
    if (hugoniot_project(&line, burnt->state)) TRY(zone_solve(&line, burnt->state, request, &zone, fault));
    if (zone.end != ZONE_SETTLED || !gas_values(ahead->gas, zone.last, values))
        return FAIL(fault, EVS_BAD_INPUT,
                    "the burnt gas has no equilibrium at v = %.6g on its Hugoniot curve: it leaves the range "
                    "of the gas's "
                    "formulas, or does not come to rest",
                    v);
    memcpy(burnt->state, zone.last, sizeof zone.last);
    /* Later integrations start near their end, where only the slowest reaction takes any time. */
    if (!burnt->settled) burnt->length = zone_length(&zone);
    burnt->settled = true;
    *slope = (values[PROPERTY_P] - ahead->p) / (ahead->state[STATE_V] - v);
    if (*slope > 0 && squeeze > LEAST_SQUEEZE * ahead->state[STATE_V]) return EVS_OK;
    return FAIL(fault, EVS_BAD_INPUT, "the gas cannot detonate: its reactions do not raise its pressure");
}

/* Walks downhill until the middle of three points is the lowest, and then moves to the parabola's vertex. */
static evs_status descend(Burnt *burnt, double spacing, double *place, Fault *fault) {
    double middle, behind, ahead;
    spacing = -spacing;
    TRY(settle(burnt, *place, &behind, fault));
    TRY(settle(burnt, *place += spacing, &middle, fault));
    if (middle > behind) {
        double kept = middle;
        middle = behind;
        behind = kept;
        spacing = -spacing;
        *place += spacing;
    }
    for (int move = 0; move < MOST_MOVES; move++, *place += spacing) {
        TRY(settle(burnt, *place + spacing, &ahead, fault));
        if (ahead > middle) {
            *place += spacing * (behind - ahead) / (2 * (behind - 2 * middle + ahead));
            return EVS_OK;
        }
        behind = middle;
        middle = ahead;
    }
    return FAIL(fault, EVS_BAD_INPUT, "the burnt gas's Hugoniot curve has no slowest wave");
}

static evs_status find_from_trial(const Ahead *ahead, double mach_number, ChapmanJouguet *found,
                                  Fault *fault) {
    Burnt burnt = {.ahead = ahead};
    TRY(ignite(&burnt, mach_number, fault));
    double place = log(ahead->state[STATE_V] - burnt.state[STATE_V]), slope;
    for (size_t i = 0; i < LENGTH(SPACINGS); i++) TRY(descend(&burnt, SPACINGS[i], &place, fault));
    TRY(settle(&burnt, place, &slope, fault));
    if (burnt.choked) TRY(check_burnt_out(ahead, burnt.state, fault));
    if (slope <= ahead->stiffness)
        return FAIL(fault, EVS_BAD_INPUT, "the gas cannot detonate: its slowest wave is slower than sound");
    found->mass_flux = sqrt(slope);
    memcpy(found->state, burnt.state, sizeof burnt.state);
    return EVS_OK;
}

evs_status cj_find(const Ahead *ahead, ChapmanJouguet *found, Fault *fault) {
    Outcome first = {0};
    for (size_t i = 0; i < LENGTH(TRIAL_MACH_NUMBERS); i++) {
        Outcome own = {.fault.stop = fault->stop};
        own.status = find_from_trial(ahead, TRIAL_MACH_NUMBERS[i], found, &own.fault);
        if (own.status != EVS_BAD_INPUT) return outcome_raise(&own, fault);
        if (!i) first = own;
    }
    return outcome_raise(&first, fault);
}

evs_status cj_refine(const Ahead *ahead, ChapmanJouguet *cj, Fault *fault) {
    enum { MOST_ROUNDS = 12 };
    const double margin = 1.01, converged = 1e-3;
    for (int round = 0; round < MOST_ROUNDS; round++) {
        double before = cj->mass_flux;
        Outcome own = {.fault.stop = fault->stop};
        own.status = find_from_trial(ahead, margin * before / sqrt(ahead->stiffness), cj, &own.fault);
        if (own.status != EVS_BAD_INPUT) TRY(outcome_raise(&own, fault));
        if (fabs(cj->mass_flux / before - 1) < converged) break;
    }
    return EVS_OK;
}

/* The speed is least at the CJ volume, so there it shows a change of the curve to first order. Only a little
 * of the wave's gas is mixed in, since that of a hot wave would be too cold there to react. */
evs_status cj_check(const Ahead *ahead, const ChapmanJouguet *cj, const Zone *zone, bool *agrees,
                    Fault *fault) {
    const double fraction = 0.05, same_speed = 1e-6;
    Burnt burnt = {ahead, .mass_flux = cj->mass_flux, .length = zone_length(zone)};
    memcpy(burnt.state, cj->state, sizeof burnt.state);
    for (int i = FIRST_SPECIES; i < zone->size; i++)
        burnt.state[i] += fraction * (zone->last[i] - cj->state[i]);
    Outcome own = {.fault.stop = fault->stop};
    double slope = NAN;
    own.status = settle(&burnt, log(ahead->state[STATE_V] - cj->state[STATE_V]), &slope, &own.fault);
    *agrees = !own.status && fabs(sqrt(slope) / cj->mass_flux - 1) < fraction * same_speed;
    return own.status == EVS_BAD_INPUT ? EVS_OK : outcome_raise(&own, fault);
}
