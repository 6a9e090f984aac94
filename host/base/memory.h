/* Checked allocation. The macros return EVS_NO_MEMORY from the function that uses them. */
#pragma once
#include "base/fault.h"

#include <stdbool.h>
#include <stdlib.h>

/* Zeroed and aligned for any SIMD type. */
void *memory_new(size_t count, size_t size);
/* The same, but not zeroed. */
void *memory_unset(size_t count, size_t size);
/* Grows the array whose pointer is at `address`. */
bool memory_reserve(void *address, size_t *capacity, size_t needed, size_t size);
void memory_release(void *address);

/* Runs `release` on the variable's address when it leaves scope. */
#define SCOPED_BY(release) __attribute__((cleanup(release)))
#define SCOPED SCOPED_BY(memory_release)

#define NEW(pointer, count, fault)                                                                           \
    do {                                                                                                     \
        (pointer) = memory_new(count, sizeof(__typeof__(*(pointer))));                                       \
        if (!(pointer)) return FAIL_MEMORY(fault);                                                           \
    } while (0)

/* A growing array. Its first member is the pointer, so SCOPED frees it. */
#define LIST(type)                                                                                           \
    struct {                                                                                                 \
        __typeof__(type) *at;                                                                                \
        size_t count, capacity;                                                                              \
    }
#define RESERVE(list, needed, fault)                                                                         \
    do {                                                                                                     \
        if (!memory_reserve(&(list).at, &(list).capacity, needed, sizeof(__typeof__(*(list).at))))           \
            return FAIL_MEMORY(fault);                                                                       \
    } while (0)
#define PUSH(list, item, fault)                                                                              \
    do {                                                                                                     \
        RESERVE(list, (list).count + 1, fault);                                                              \
        (list).at[(list).count] = (item);                                                                    \
        (list).count++;                                                                                      \
    } while (0)

#define LENGTH(array) (sizeof(array) / sizeof(__typeof__(*(array))))

typedef LIST(double) Numbers;

static inline size_t size_min(size_t a, size_t b) {
    return a < b ? a : b;
}
