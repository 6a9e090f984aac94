/* Stores a viscous profile, and evaluates it between its points. */
#include "model/viscous/profile.h"

#include "base/memory.h"
#include "base/sorted.h"

#include <math.h>
#include <string.h>

const double LOBATTO[CELL_POINTS] = {0,   0.08488805186071653506, 0.26557560326464289310,
                                     0.5, 0.73442439673535710690, 0.91511194813928346494,
                                     1};
const double LOBATTO_WEIGHT[CELL_POINTS] = {
    1, -2.41108834234519182, 3.01108834234519182, -3.2, 3.01108834234519182, -2.41108834234519182, 1};

evs_status profile_allocate(Profile *profile, const Wave *wave, size_t cells, Fault *fault) {
    *profile = (Profile){.wave = *wave, .ends = wave_ends(wave), .cells = cells};
    NEW(profile->x, cells + 1, fault);
    NEW(profile->state, profile_points(profile), fault);
    return EVS_OK;
}

evs_status profile_copy(Profile *copy, const Profile *profile, Fault *fault) {
    TRY(profile_allocate(copy, &profile->wave, profile->cells, fault));
    copy->shock = profile->shock;
    copy->accuracy = profile->accuracy;
    memcpy(copy->x, profile->x, (profile->cells + 1) * sizeof *copy->x);
    memcpy(copy->state, profile->state, profile_points(profile) * sizeof *copy->state);
    return EVS_OK;
}

void profile_free(Profile *profile) {
    free(profile->x);
    free(profile->state);
    *profile = (Profile){0};
}

void profile_replace(Profile *profile, Profile *successor) {
    profile_free(profile);
    *profile = *successor;
    *successor = (Profile){0};
}

double profile_point_x(const Profile *profile, size_t point) {
    size_t cell = point / CELL_STEPS, within = point % CELL_STEPS;
    if (!within) return profile->x[cell];
    return profile->x[cell] + LOBATTO[within] * (profile->x[cell + 1] - profile->x[cell]);
}

void profile_at(const Profile *profile, double x, double *state) {
    if (x < profile->x[0] || x > profile->x[profile->cells]) {
        int end = x > 0;
        const double *last = profile->state[end ? profile_points(profile) - 1 : 0],
                     *limit = profile->ends.state[end];
        double left = exp(-profile->ends.decay[end] * fabs(x - profile->x[end ? profile->cells : 0]));
        for (int i = 0; i < STATE_SIZE; i++) state[i] = limit[i] + left * (last[i] - limit[i]);
        return;
    }
    size_t cell = sorted_cell(profile->x, profile->cells, x);
    double t = (x - profile->x[cell]) / (profile->x[cell + 1] - profile->x[cell]);
    /* The barycentric formula, multiplied through by all the offsets, which spares its divisions. */
    double weights[CELL_POINTS], before = 1, after = 1, sum[STATE_SIZE] = {0}, total = 0;
    for (int point = 0; point < CELL_POINTS; point++) {
        weights[point] = LOBATTO_WEIGHT[point] * before;
        before *= t - LOBATTO[point];
    }
    for (int point = CELL_POINTS - 1; point >= 0; point--) {
        double weight = weights[point] * after;
        after *= t - LOBATTO[point];
        total += weight;
        for (int i = 0; i < STATE_SIZE; i++) sum[i] += weight * profile->state[cell * CELL_STEPS + point][i];
    }
    for (int i = 0; i < STATE_SIZE; i++) state[i] = sum[i] / total;
}
