/* How a test steers the emulated GPU. The emulator's module exports one of these as `emulator`. */
#pragma once
#include <stddef.h>

typedef enum { ORDER_FORWARD, ORDER_BACKWARD, ORDER_SHUFFLED } ThreadOrder;

typedef struct {
    int devices; /* negative for no driver */
    int watchdog;
    size_t memory;
    ThreadOrder order; /* of blocks, and of the threads in a block */
    long fail_at;      /* the call with this number fails; 0 for none */

    int throttle; /* of double precision against single */
    /* On this stream, counted from 1, each copy to the host of at least `corrupt_size` bytes delivers 42s. */
    int corrupt_stream;
    size_t corrupt_size;
    double skew; /* if not 0, such a copy is only off by about this share, and keeps its whole numbers */
    const char *missing_library; /* a part of the name of one that cannot be loaded; or null */

    long calls, launches, allocations;
    long live; /* allocations, streams and handles */
    size_t used;
} Emulator;
