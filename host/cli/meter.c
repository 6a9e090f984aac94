#include "cli/meter.h"

#include "base/clock.h"

#include <stdio.h>
#include <unistd.h>

ProgressMeter meter_start(void) {
    double now = clock_seconds();
    return (ProgressMeter){isatty(STDERR_FILENO), false, now, now};
}

void meter_report(void *data, double fraction) {
    ProgressMeter *meter = data;
    double now = clock_seconds();
    if (!meter->enabled || now - (meter->shown ? meter->last : meter->start) < 0.25 || !(fraction > 0))
        return;
    long left = (long)((now - meter->start) * (1 - fraction) / fraction + 0.999);
    fprintf(stderr, "\r%3.0f%% done, about %ld:%02ld:%02ld left\033[K\r", 100 * fraction, left / 3600,
            left / 60 % 60, left % 60);
    meter->last = now;
    meter->shown = true;
}

void meter_clear(ProgressMeter *meter) {
    if (meter->shown) fputs("\r\033[K", stderr);
    meter->shown = false;
}
