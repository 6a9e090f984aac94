#include "cli/signals.h"

#include <signal.h>

static evs_context *interruptible;
static volatile sig_atomic_t caught = SIGINT;

static void interrupt(int signal_number) {
    caught = signal_number;
    evs_context_interrupt(interruptible, 1);
}

static void set_handler(void (*handler)(int)) {
    struct sigaction action = {.sa_handler = handler, .sa_flags = SA_RESETHAND | SA_RESTART};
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
