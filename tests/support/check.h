/* cmocka, and assertions for statuses and numbers. */
#ifndef AEGIS_TESTS_SUPPORT_CHECK_H
#define AEGIS_TESTS_SUPPORT_CHECK_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

/* dsl/location.h has a SourceLocation too. */
#define SourceLocation CmockaSourceLocation
#include <cmocka.h>
#undef SourceLocation

#include "base/status.h"

/* Both consume the status. */
#define assert_ok(status) check_ok((status), __FILE__, __LINE__)
#define assert_fails_with(status, part) check_fails_with((status), (part), __FILE__, __LINE__)

#define assert_contains(text, part) check_contains((text), (part), __FILE__, __LINE__)

/* An absolute tolerance. NaN fails. */
#define assert_close(actual, expected, tolerance)                                                  \
    check_close((actual), (expected), (tolerance), __FILE__, __LINE__)
#define assert_all_close(actual, expected, count, tolerance)                                       \
    check_all_close((actual), (expected), (count), (tolerance), __FILE__, __LINE__)

/* Defines a test that has no use for cmocka's state. */
#define TEST(name) static void name(void **state __attribute__((unused)))

void check_ok(Status status, const char *file, int line);
void check_fails_with(Status status, const char *part, const char *file, int line);
void check_contains(const char *text, const char *part, const char *file, int line);
void check_close(double actual, double expected, double tolerance, const char *file, int line);
void check_all_close(const double *actual, const double *expected, size_t count, double tolerance,
                     const char *file, int line);

#endif
