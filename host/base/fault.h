/* How a computation reports failure, and learns that it should stop. */
#pragma once
#include <evanscan/evanscan.h>
#include <stdatomic.h>

typedef struct {
    const atomic_int *stop; /* may be null */
    char text[640];
} Fault;

void fault_write(Fault *fault, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Puts context in front of the message that is there. */
void fault_prefix(Fault *fault, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Adds to the end of the message that is there. */
void fault_append(Fault *fault, const char *format, ...) __attribute__((format(printf, 2, 3)));
evs_status fault_poll(Fault *fault);

#define FAIL(fault, status, ...) (fault_write(fault, __VA_ARGS__), (status))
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
    return outcome->status ? FAIL(fault, outcome->status, "%s", outcome->fault.text) : EVS_OK;
}
