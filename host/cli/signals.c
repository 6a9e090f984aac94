#include "cli/signals.h"

#include <signal.h>
#include <stdatomic.h>
#include <time.h>

/* `timeout` and `mpirun` signal both a process and its group, so one request can arrive twice. */
enum { SAME_REQUEST_MS = 1000 };

static evs_context *interruptible;
static volatile sig_atomic_t caught = SIGINT;

static void interrupt(int signal_number) {
    static atomic_llong first_ms;
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    long long now_ms = now.tv_sec * 1000LL + now.tv_nsec / 1000000, earlier_ms = 0;
    if (atomic_compare_exchange_strong(&first_ms, &earlier_ms, now_ms)) {
        caught = signal_number;
        evs_context_interrupt(interruptible, 1);
    } else if (now_ms - earlier_ms > SAME_REQUEST_MS) {
        signal(signal_number, SIG_DFL);
        raise(signal_number);
    }
}

static void set_handler(void (*handler)(int)) {
    struct sigaction action = {.sa_handler = handler, .sa_flags = SA_RESTART};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
}

void signals_catch(evs_context *context) {
    interruptible = context;
    set_handler(interrupt);
}

void signals_release(void) {
    set_handler(SIG_DFL);
}

int signals_caught(void) {
    return caught;
}
