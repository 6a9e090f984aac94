/* The coefficient matrices of the viscous and the inviscid detonation. */
#pragma once
#include "model/table.h"
#include "model/wave.h"

/* A profile as `state_at` gives it, smooth between the breaks x[0..cells]. */
typedef struct {
    const double *x;
    size_t cells;
    EntryFunction state_at;
    const void *data;
} ProfileView;

evs_status viscous_table(const Wave *wave, ProfileView profile, double accuracy, Table *table, Fault *fault);
evs_status inviscid_table(const Wave *wave, double accuracy, Table *table, Fault *fault);
/* D is continued to Re lambda above this negative number, and no further. */
double detonation_left_limit(const Wave *wave);
/* The time that a parcel of gas spends in the wave. */
double detonation_time_scale(const Wave *wave);
