/* Units for the variables in which a matrix's entries are alike in size. */
#pragma once

/* `sizes` is an n by n matrix of magnitudes, by rows, and is destroyed. Entry (i, j) of the balanced matrix
 * is scale[j] / scale[i] times the given one, and the scales are powers of 2. A coupling that goes one way
 * only could be made as small as one likes, and is brought down to about `floor`. */
void balance(int n, double *sizes, double floor, double *scale);
