/* NumPy's .npy format, version 1.0, for a table of doubles that grows row by row. */
#pragma once
#include <stdio.h>

/* The format wants the data to start at a multiple of 64 bytes. */
enum { NPY_HEADER_SIZE = 128 };

/* The header has the same length for any number of rows, so it can be written again. */
void npy_header(FILE *file, size_t rows, int columns);
/* Makes the header say how many rows the file holds now, if the file can seek. */
void npy_update(FILE *file, size_t rows, int columns);
