/* Prepares y = C (M + z N)^-1 B u for many values of z, as kernels/evaluate/resolvent.h takes it. The idea of
 * reducing to Hessenberg form once is Laub's (docs/method/references.md). */
#pragma once
#include "base/memory.h"
#include "plan.h"

/* M and N are size by size, B is size by inputs, and C is outputs by size. They share one array, so that a
 * row operation is one loop. */
typedef struct {
    int size, inputs, outputs;
    ptrdiff_t first_of_m, width; /* a row holds N or C, then B, then M, with each part padded for SIMD */
    ptrdiff_t first_of_b;
    double *rows;    /* [size + outputs][width] */
    double *factors; /* work space */
} Resolvent;

evs_status resolvent_create(Resolvent *resolvent, int size, int inputs, int outputs, Fault *fault);
void resolvent_free(Resolvent *resolvent);
/* Makes every entry 0. */
void resolvent_clear(const Resolvent *resolvent);
/* Spoils the matrices, and writes resolvent_numbers numbers. They are not finite if M is singular. */
void resolvent_reduce(const Resolvent *resolvent, double *numbers);

/* One row of each matrix. */
static inline double *resolvent_n(const Resolvent *resolvent, int row) {
    return resolvent->rows + row * resolvent->width;
}
static inline double *resolvent_b(const Resolvent *resolvent, int row) {
    return resolvent_n(resolvent, row) + resolvent->first_of_b;
}
static inline double *resolvent_m(const Resolvent *resolvent, int row) {
    return resolvent_n(resolvent, row) + resolvent->first_of_m;
}
static inline double *resolvent_c(const Resolvent *resolvent, int row) {
    return resolvent_n(resolvent, resolvent->size + row);
}
