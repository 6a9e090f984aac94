/* Ctrl-C and SIGTERM. A command catches them once it has read its input, since until then there is nothing to
 * save. */
#pragma once
#include <evanscan/evanscan.h>

/* The first signal interrupts the context's work, and another, over a second later, ends the program at once.
 */
void signals_catch(evs_context *context);
void signals_release(void);
int signals_caught(void);
