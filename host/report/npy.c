/* The header of a .npy file. The rows follow it as plain doubles. */
#include "report/npy.h"

enum { PREAMBLE_SIZE = 10 };

void npy_header(FILE *file, size_t rows, int columns) {
    const unsigned char preamble[PREAMBLE_SIZE] = {
        0x93, 'N', 'U', 'M', 'P', 'Y', 1, 0, NPY_HEADER_SIZE - PREAMBLE_SIZE, 0};
    char text[NPY_HEADER_SIZE];
    snprintf(text, sizeof text, "{'descr': '%cf8', 'fortran_order': False, 'shape': (%zu, %d), }",
             __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? '<' : '>', rows, columns);
    fwrite(preamble, 1, sizeof preamble, file);
    fprintf(file, "%-*s\n", NPY_HEADER_SIZE - PREAMBLE_SIZE - 1, text);
}

void npy_update(FILE *file, size_t rows, int columns) {
    if (fseek(file, 0, SEEK_SET)) return;
    npy_header(file, rows, columns);
    fseek(file, 0, SEEK_END);
}
