/* What the calls of aegis.h share. */
#ifndef AEGIS_RUNTIME_LIBRARY_CALLS_H
#define AEGIS_RUNTIME_LIBRARY_CALLS_H

#include "base/options.h"
#include "runtime/library/aegis.h"

/* An AegisError is a Status under its public name. */
static inline AegisError *public_error(Status status) {
    return (AegisError *)status;
}

/* Returns an error from the enclosing call if `argument` is NULL. */
#define REQUIRE(argument)                                                                          \
    do {                                                                                           \
        if (!(argument))                                                                           \
            return public_error(status_error("%s: '%s' is NULL", __func__, #argument));            \
    } while (0)

/* `words` is a call's `options`. Text options point into it. */
MUST_USE Status call_options(const char *const *words, const Option *options, size_t count);

#endif
