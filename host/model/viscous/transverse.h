/* The viscous eigenvalue problem with a wavenumber. */
#pragma once
#include "model/gas/wave.h"
#include "model/table.h"

enum { TRANSVERSE_ENTRY_COUNT = 45 };
extern const Entry TRANSVERSE_ENTRIES[TRANSVERSE_ENTRY_COUNT];

/* The entries at one state of the profile. */
void transverse_entries(const Wave *wave, const double *state, double *values);
/* The changes of tau, u, v / i, e and z that go with the unknowns. */
void transverse_physical(const double *state, const double complex *unknowns, double complex physical[5]);
