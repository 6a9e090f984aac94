/* Turns Ctrl-C and SIGTERM into an interrupt of the library. */
#include "cli/signals.h"

#include "base/clock.h"

#include <signal.h>
#include <stdatomic.h>

/* `timeout` and `mpirun` signal both a process and its group, so one request can arrive twice. */
static const double SAME_REQUEST_SECONDS = 1;

static evs_context *interruptible;
static volatile sig_atomic_t caught = SIGINT;

static void interrupt(int signal_number) {
    static _Atomic double first;
    double now = clock_seconds(), earlier = 0;
    if (atomic_compare_exchange_strong(&first, &earlier, now)) {
        caught = signal_number;
        evs_context_interrupt(interruptible, 1);
    } else if (now - earlier > SAME_REQUEST_SECONDS) {
        signals_release();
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
