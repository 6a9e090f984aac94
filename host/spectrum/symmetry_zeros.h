/* Zeros that stay at the origin throughout a family, as its symmetries put there. A table's error scatters
 * them a little, and pushes a zero that passes by, but it hardly changes the sum of them all. */
#pragma once
#include "contour/zero_list.h"

/* Makes one cluster of the symmetry zeros and of one other that is near them. `scale` is that of lambda. */
evs_status symmetry_zeros_gather(Zeros *zeros, int symmetry_zeros, double scale, Fault *fault);
/* Takes them out, and returns how many they were. The other zero gets the cluster's sum. */
int symmetry_zeros_remove(Zeros *zeros, int symmetry_zeros, double scale);
