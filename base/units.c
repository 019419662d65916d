#include "base/units.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <time.h>

#include "base/status.h"

double clock_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

PRINTF_LIKE(1) static HumanText human(const char *format, ...) {
    HumanText result;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(result.text, sizeof result.text, format, arguments);
    va_end(arguments);
    return result;
}

HumanText human_bytes(uint64_t bytes) {
    if (bytes < 1024)
        return human("%u B", (unsigned)bytes);
    const char *prefix = "KMGTPE";
    double value = (double)bytes / 1024;
    for (; value >= 1023.95; prefix++)
        value /= 1024;
    return human("%.1f %ciB", value, *prefix);
}

/* Each threshold is where the finer form would round up to the next unit. */
HumanText human_seconds(double seconds) {
    if (!isfinite(seconds) || seconds < 0)
        return human("unknown");
    if (seconds > 0 && seconds < 0.0009995)
        return human("%.0f us", 1e6 * seconds);
    if (seconds < 0.9995)
        return human("%.0f ms", 1e3 * seconds);
    if (seconds < 59.95)
        return human("%.1f s", seconds);
    double whole = round(seconds), minutes = round(seconds / 60);
    if (whole < 3600)
        return human("%.0f min %02.0f s", floor(whole / 60), fmod(whole, 60));
    return human("%.0f h %02.0f min", floor(minutes / 60), fmod(minutes, 60));
}
