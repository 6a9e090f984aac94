/* The inviscid eigenvalue problem in the amplitudes of the characteristic waves, each times its speed. In
 * these variables the sonic singularity is on the diagonal, and nothing cancels however near the wave is to
 * CJ. */
#pragma once
#include "model/gas/wave.h"
#include "model/table.h"

/* The same order as in kernels/evaluate/far_inviscid.h. */
enum { WAVE_FORWARD, WAVE_BACKWARD, WAVE_ENTROPY, WAVE_REACTANT, WAVE_SHEAR, WAVES };

/* The entries of G in the variable log z. Those for one dimension come first. */
extern const Entry CHARACTERISTIC_ENTRIES[];
size_t characteristic_entry_count(const Wave *wave);
/* An EntryFunction for a Wave. It adds lambda / (c - 1) to the diagonal, which holds the forward mode still.
 */
void characteristic_entries(const void *data, double log_z, double *values);
/* The amplitudes behind a shock that has moved by 1 are lambda jump + ignition. */
void characteristic_shock(const Wave *wave, double jump[WAVES], double ignition[WAVES]);
/* The changes of tau, u, v / i, e and z that go with the amplitudes. */
void characteristic_physical(const Wave *wave, double log_z, const double complex amplitudes[WAVES],
                             double complex physical[WAVES]);
/* The rate of the growth that the entries leave out, per unit of lambda and of log z. */
double characteristic_shift(const Wave *wave, double log_z);
