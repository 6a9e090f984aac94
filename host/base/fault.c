/* Writes the reason for a failure, and polls for an interrupt. */
#include "base/fault.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void fault_write(Fault *fault, const char *format, ...) {
    fault->too_coarse = false;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(fault->text, sizeof fault->text, format, arguments);
    va_end(arguments);
}

void fault_prefix(Fault *fault, const char *format, ...) {
    Fault cause = *fault;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(fault->text, sizeof fault->text, format, arguments);
    va_end(arguments);
    size_t used = strlen(fault->text), kept = strnlen(cause.text, sizeof fault->text - used - 1);
    memcpy(fault->text + used, cause.text, kept);
    fault->text[used + kept] = 0;
}

void fault_append(Fault *fault, const char *format, ...) {
    size_t used = strlen(fault->text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(fault->text + used, sizeof fault->text - used, format, arguments);
    va_end(arguments);
}

evs_status fault_poll(Fault *fault) {
    if (fault->stop && atomic_load(fault->stop)) return FAIL(fault, EVS_CANCELLED, "interrupted");
    return EVS_OK;
}
