#include "tests/support/check.h"

#include <math.h>
#include <string.h>

void check_ok(Status status, const char *file, int line) {
    if (!status)
        return;
    print_error("unexpected error: %s\n", status_message(status));
    status_free(status);
    _fail(file, line);
}

void check_fails_with(Status status, const char *part, const char *file, int line) {
    if (!status) {
        print_error("expected an error with \"%s\", but the call succeeded\n", part);
        _fail(file, line);
    }
    check_contains(status_message(status), part, file, line);
    status_free(status);
}

void check_contains(const char *text, const char *part, const char *file, int line) {
    if (text && strstr(text, part))
        return;
    print_error("expected \"%s\" in:\n%s\n", part, text ? text : "(null)");
    _fail(file, line);
}

void check_close(double actual, double expected, double tolerance, const char *file, int line) {
    check_all_close(&actual, &expected, 1, tolerance, file, line);
}

void check_all_close(const double *actual, const double *expected, size_t count, double tolerance,
                     const char *file, int line) {
    for (size_t i = 0; i < count; i++) {
        if (fabs(actual[i] - expected[i]) <= tolerance)
            continue;
        print_error("value %zu is %.17g; expected %.17g within %g\n", i, actual[i], expected[i],
                    tolerance);
        _fail(file, line);
    }
}
