/* What must hold whatever the input. A failure aborts, which the fuzzer records as a crash. */
#ifndef AEGIS_TESTS_FUZZ_CHECKS_H
#define AEGIS_TESTS_FUZZ_CHECKS_H

#include <stdbool.h>
#include <stdio.h>

#include "base/result.h"
#include "base/status.h"

void require(bool holds, const char *rule);
void require_ok(Status status);

/* Prints the result both ways. Its JSON must parse. */
void require_printable(const Result *result);

/* Whether the path is absolute or has a "..". */
bool leaves_folder(const char *path);

/* Takes output that only has to be produced. */
FILE *sink(void);

#endif
