/* tests/support/check.h for tests that meet dsl/location.h: cmocka has a SourceLocation too. */
#ifndef AEGIS_TESTS_DSL_CHECK_H
#define AEGIS_TESTS_DSL_CHECK_H

#define SourceLocation CmockaSourceLocation
#include "tests/support/check.h"
#undef SourceLocation

#endif
