/* The eigenvalue problem about a viscous profile. */
#pragma once
#include "model/table.h"
#include "model/viscous/profile.h"

evs_status viscous_table(const Profile *profile, double accuracy, Table *table, Fault *fault);
/* About the distance from 0 to the nearest branch point of the fluid's modes, at either end. */
double viscous_slow_range(const Wave *wave);
