#include "model/mixture/wave.h"

#include <math.h>

/* The overdrive exceeds 1 by at least this fraction of the accuracy, and by more than the CJ speed's error.
 */
static const double OVERDRIVE_FRACTION = 0.01, LEAST_EXCESS = 1e-11;
/* The zone's fraction of the accuracy, down to what rounding leaves. */
static const double ZONE_FRACTION = 0.3, ROUNDING = 1e-13;
static const double LEAST_GAP = 1e-7;
/* The fractions of the heat that are left at the flame's end, and where the tail's rate is measured. */
static const double AFTER_FLAME = 0.25, FAR_TAIL = 1e-6;
enum { ZONE_STAGES = 7, SAMPLES_PER_CELL = 3, BISECTIONS = 34 };

evs_status steady_solve(const Ahead *ahead, const ChapmanJouguet *cj, double overdrive, double accuracy,
                        SteadyWave *wave, Fault *fault) {
    double least = 1 + fmax(OVERDRIVE_FRACTION * accuracy, LEAST_EXCESS),
           own = fmax(ZONE_FRACTION * accuracy, ROUNDING);
    wave->line = hugoniot_rayleigh(ahead, cj->mass_flux * sqrt(fmax(overdrive, least)));
    TRY(hugoniot_shock(ahead, wave->line.mass_flux, wave->neumann, fault));
    TRY(zone_solve(&wave->line, wave->neumann, (ZoneRequest){ZONE_STAGES, own, own, .least_gap = LEAST_GAP},
                   &wave->zone, fault));
    if (wave->zone.end == ZONE_SETTLED) return EVS_OK;
    if (wave->zone.end == ZONE_CHOKED)
        return FAIL(fault, EVS_UNRESOLVED,
                    "the wave is pathological: at overdrive %.6g its heat overshoots, and the flow reaches "
                    "the speed of "
                    "sound at x = %.4g while it still reacts. Only a larger overdrive has a steady wave",
                    overdrive, zone_length(&wave->zone));
    if (wave->zone.end == ZONE_INERT)
        return FAIL(fault, EVS_UNRESOLVED,
                    "the gas cannot detonate at overdrive %.6g: nothing reacts behind the shock", overdrive);
    return FAIL(fault, EVS_UNRESOLVED,
                "the wave cannot be followed beyond x = %.6g, where v = %.6g: it leaves the range of the "
                "gas's formulas, or "
                "they are not smooth there",
                zone_length(&wave->zone), wave->zone.last[STATE_V]);
}

void steady_free(SteadyWave *wave) {
    zone_free(&wave->zone);
}

/* The thermicity comes from the slope of v. From the rates, the profile's error would be multiplied by their
 * stiffness. */
double steady_at(const SteadyWave *wave, double x, double *state, double *p, double *sound) {
    const evs_gas *gas = wave->line.ahead->gas;
    double slope[MAX_STATE] = {0}, m = wave->line.mass_flux;
    Properties properties;
    zone_at(&wave->zone, x, state, slope);
    bool known = gas_properties(gas, state, &properties);
    double stiffness = known ? gas_stiffness(gas, &properties) : NAN;
    *p = known ? properties.values[PROPERTY_P] : NAN;
    *sound = state[STATE_V] * sqrt(stiffness);
    return m * slope[STATE_V] * (1 - m * m / stiffness);
}

static double thermicity_at(const SteadyWave *wave, double x) {
    double state[MAX_STATE], p, sound;
    return steady_at(wave, x, state, &p, &sound);
}

typedef struct {
    double x, time, heat, thermicity;
} ZoneSample;

typedef LIST(ZoneSample) Samples;

static evs_status survey(const SteadyWave *wave, Samples *samples, double *glancing_speed, Fault *fault) {
    const Numbers *breaks = &wave->zone.x;
    double last_v = wave->neumann[STATE_V], m = wave->line.mass_flux;
    ZoneSample at = {0};
    for (size_t i = 0; i <= SAMPLES_PER_CELL * (breaks->count - 1); i++) {
        const double *cell = breaks->at + i / SAMPLES_PER_CELL;
        double part = (double)(i % SAMPLES_PER_CELL) / SAMPLES_PER_CELL,
               x = part > 0 ? cell[0] + part * (cell[1] - cell[0]) : cell[0];
        double state[MAX_STATE] = {0}, p, sound, thermicity = steady_at(wave, x, state, &p, &sound),
               v = state[STATE_V], u = m * v;
        at = (ZoneSample){x, at.time + (x - at.x) * 2 / (m * (v + last_v)),
                          at.heat + fabs(log(v / last_v)) * (1 - u * u / (sound * sound)), thermicity};
        PUSH(*samples, at, fault);
        *glancing_speed = fmax(*glancing_speed, sqrt(sound * sound - u * u));
        last_v = v;
    }
    return at.heat > 0 ? EVS_OK : FAIL(fault, EVS_UNRESOLVED, "the gas releases no heat behind the shock");
}

static ZoneSample where_heat_is(const Samples *samples, double fraction) {
    double heat = fraction * samples->at[samples->count - 1].heat;
    const ZoneSample *after = samples->at + 1;
    while (after->heat < heat) after++;
    double part = (after->heat - heat) / (after->heat - after[-1].heat);
    return (ZoneSample){after->x - part * (after->x - after[-1].x),
                        .time = after->time - part * (after->time - after[-1].time)};
}

static double find_peak(const SteadyWave *wave, double from, double to) {
    const double nudge = 1e-4 * (to - from);
    for (int i = 0; i < BISECTIONS; i++) {
        double middle = (from + to) / 2;
        *(thermicity_at(wave, middle + nudge) > thermicity_at(wave, middle - nudge) ? &from : &to) = middle;
    }
    return from;
}

/* Where the thermicity has fallen to `level`, going from the peak in one direction; at the latest, the shock.
 */
static double find_flank(const SteadyWave *wave, const Samples *samples, const ZoneSample *peak,
                         int direction, double level) {
    const ZoneSample *end = samples->at + (direction > 0 ? samples->count - 1 : 0);
    while (peak != end && peak[direction].thermicity > level) peak += direction;
    if (peak == end) return end->x;
    double above = peak->x, below = peak[direction].x;
    for (int i = 0; i < BISECTIONS; i++) {
        double middle = (above + below) / 2;
        *(thermicity_at(wave, middle) > level ? &above : &below) = middle;
    }
    return above;
}

evs_status steady_features(const SteadyWave *wave, ZoneFeatures *features, Fault *fault) {
    SCOPED Samples samples = {0};
    *features = (ZoneFeatures){0};
    TRY(survey(wave, &samples, &features->glancing_speed, fault));
    ZoneSample half = where_heat_is(&samples, 0.5);
    features->half_length = half.x;
    features->half_time = half.time;
    features->tail_rate = -log(FAR_TAIL) / where_heat_is(&samples, 1 - FAR_TAIL).x;
    const ZoneSample *peak = samples.at;
    for (const ZoneSample *own = peak; own + 1 < samples.at + samples.count; own++)
        if (own->thermicity > peak->thermicity) peak = own;
    features->induction_length = find_peak(wave, peak == samples.at ? 0 : peak[-1].x, peak[1].x);
    double top = features->peak_thermicity = thermicity_at(wave, features->induction_length);
    features->exothermic_length =
        find_flank(wave, &samples, peak, 1, top / 2) - find_flank(wave, &samples, peak, -1, top / 2);
    features->flame_end = fmax(where_heat_is(&samples, 1 - AFTER_FLAME).x, 1.5 * features->induction_length);
    return EVS_OK;
}
