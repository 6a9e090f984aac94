/* The header of a .npy file. The rows follow it as plain doubles. */
#include "report/npy.h"

/* The format wants the data to start at a multiple of 64 bytes. */
enum { HEADER_SIZE = 128, PREAMBLE_SIZE = 10 };

void npy_header(FILE *file, size_t rows, int columns) {
    const unsigned char preamble[PREAMBLE_SIZE] = {
        0x93, 'N', 'U', 'M', 'P', 'Y', 1, 0, HEADER_SIZE - PREAMBLE_SIZE, 0};
    char text[HEADER_SIZE];
    snprintf(text, sizeof text, "{'descr': '%cf8', 'fortran_order': False, 'shape': (%zu, %d), }",
             __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? '<' : '>', rows, columns);
    fwrite(preamble, 1, sizeof preamble, file);
    fprintf(file, "%-*s\n", HEADER_SIZE - PREAMBLE_SIZE - 1, text);
}

void npy_update(FILE *file, size_t rows, int columns) {
    if (fseek(file, 0, SEEK_SET)) return;
    npy_header(file, rows, columns);
    fseek(file, 0, SEEK_END);
}
