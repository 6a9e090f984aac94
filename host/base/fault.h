/* How a computation reports failure, and learns that it should stop. */
#pragma once
#include <evanscan/evanscan.h>
#include <stdatomic.h>
#include <stdbool.h>

typedef struct {
    const atomic_int *stop; /* may be null */
    char text[640];
    bool too_coarse; /* a more accurate level may cure the failure */
} Fault;

void fault_write(Fault *fault, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Puts context in front of the message that is there. */
void fault_prefix(Fault *fault, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Adds to the end of the message that is there. */
void fault_append(Fault *fault, const char *format, ...) __attribute__((format(printf, 2, 3)));
evs_status fault_poll(Fault *fault);

#define FAIL(fault, status, ...) (fault_write(fault, __VA_ARGS__), (status))
#define FAIL_TOO_COARSE(fault, ...)                                                                          \
    (fault_write(fault, __VA_ARGS__), (fault)->too_coarse = true, EVS_UNRESOLVED)
#define FAIL_MEMORY(fault) FAIL(fault, EVS_NO_MEMORY, "out of memory")
#define TRY(call)                                                                                            \
    do {                                                                                                     \
        evs_status tried = (call);                                                                           \
        if (tried != EVS_OK) return tried;                                                                   \
    } while (0)

/* How one of many independent tasks ended. */
typedef struct {
    evs_status status;
    Fault fault;
} Outcome;

static inline evs_status outcome_raise(const Outcome *outcome, Fault *fault) {
    if (!outcome->status) return EVS_OK;
    fault_write(fault, "%s", outcome->fault.text);
    fault->too_coarse = outcome->fault.too_coarse;
    return outcome->status;
}
