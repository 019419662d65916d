#include "runtime/cli/checks.h"

#include <stdio.h>

#include "plans/security.h"

void warn_if_insecure(const char *path, const Ring *ring) {
    Security security = security_assess(ring);
    if (!security.secure)
        fprintf(stderr, "warning: %s has insecure parameters, fit for tests only: %s\n", path,
                security.description);
}
