/* What the tests of the CUDA back end share. They run under the emulator, or with the argument "gpu" on a
 * real device. */
#pragma once
#include "emulator/control.h"
#include "support.h"

enum { CHUNK = 256, SKIPPED = 77 };

extern Emulator *emulator; /* NULL on a real GPU */
extern Emulator pristine;

/* Returns 0 if the tests can run, and else the program's exit status. */
int cuda_set_up(int count, char **arguments);
/* Fails a test that has left anything on the device. */
int cuda_reset(void **state);
#define CHECKED(test) cmocka_unit_test_teardown(test, cuda_reset)

void set_order(int order);
void expect_agreement(size_t count, const double complex *values, const double complex *expected);
