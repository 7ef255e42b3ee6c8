#define _POSIX_C_SOURCE 200809L
#include "base/clock.h"

#include <time.h>

double mx_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

void mx_book(mx_stopwatch *stopwatch, mx_phase phase) {
    const double now = mx_seconds();
    stopwatch->spent[phase] += now - stopwatch->last;
    stopwatch->last = now;
}
