/* The line that shows a long run's progress on a terminal. */
#include "cli/progress.h"

#include "base/clock.h"

#include <stdio.h>
#include <unistd.h>

ProgressLine progress_start(void) {
    double now = clock_seconds();
    return (ProgressLine){isatty(STDERR_FILENO), false, now, now};
}

void progress_report(void *data, double fraction) {
    ProgressLine *progress = data;
    double now = clock_seconds();
    if (!progress->enabled || now - (progress->shown ? progress->last : progress->start) < 0.25 ||
        !(fraction > 0))
        return;
    long left = (long)((now - progress->start) * (1 - fraction) / fraction + 0.999);
    fprintf(stderr, "\r%3.0f%% done, about %ld:%02ld:%02ld left\033[K\r", 100 * fraction, left / 3600,
            left / 60 % 60, left % 60);
    progress->last = now;
    progress->shown = true;
}

void progress_clear(ProgressLine *progress) {
    if (progress->shown) fputs("\r\033[K", stderr);
    progress->shown = false;
}
