/* The gas gives only rates, so an equilibrium is found by letting it react. A trial shock ignites it, and it
 * then settles at one volume after another. */
#include "model/mixture/cj.h"

#include "model/mixture/zone.h"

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
enum { MOST_MOVES = 120 };

/* The burnt gas, at the last volume that was asked for. */
typedef struct {
    const Ahead *ahead;
    double state[MAX_STATE];
    double mass_flux, length; /* of the trial, which give the scales */
    bool settled;
} Burnt;

/* Leaves `burnt` as it is if the trial fails. `end` tells whether the shock was faster than CJ. */
static evs_status try_shock(Burnt *burnt, double mach_number, ZoneEnd *end, Fault *fault) {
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
    memcpy(burnt->state, zone.last, sizeof zone.last);
    burnt->mass_flux = line.mass_flux;
    burnt->length = zone_length(&zone);
    *end = zone.end;
    return EVS_OK;
}

static evs_status ignite(Burnt *burnt, Fault *fault) {
    enum { MOST_WEAKENINGS = 4 };
    const double weakening = 0.6;
    Outcome first = {0}, own = {.fault.stop = fault->stop};
    for (size_t i = 0; i < LENGTH(TRIAL_MACH_NUMBERS); i++) {
        double mach_number = TRIAL_MACH_NUMBERS[i];
        ZoneEnd end = ZONE_STUCK;
        own.status = try_shock(burnt, mach_number, &end, &own.fault);
        bool ignited = !own.status;
        /* Far above CJ the Hugoniot curve is so steep that the volume is a poor coordinate. */
        for (int j = 0; j < MOST_WEAKENINGS && !own.status && end == ZONE_SETTLED; j++) {
            mach_number = 1 + weakening * (mach_number - 1);
            own.status = try_shock(burnt, mach_number, &end, &own.fault);
        }
        if (own.status != EVS_BAD_INPUT) return outcome_raise(&own, fault);
        if (ignited) return EVS_OK;
        if (!i) first = own;
    }
    return outcome_raise(&first, fault);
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

evs_status cj_find(const Ahead *ahead, ChapmanJouguet *found, Fault *fault) {
    Burnt burnt = {.ahead = ahead};
    TRY(ignite(&burnt, fault));
    double place = log(ahead->state[STATE_V] - burnt.state[STATE_V]), slope;
    for (size_t i = 0; i < LENGTH(SPACINGS); i++) TRY(descend(&burnt, SPACINGS[i], &place, fault));
    TRY(settle(&burnt, place, &slope, fault));
    if (slope <= ahead->stiffness)
        return FAIL(fault, EVS_BAD_INPUT, "the gas cannot detonate: its slowest wave is slower than sound");
    found->mass_flux = sqrt(slope);
    memcpy(found->state, burnt.state, sizeof burnt.state);
    return EVS_OK;
}
