#include "runtime/cli/checks.h"

#include <sys/stat.h>

#include "base/output.h"
#include "plans/security.h"

void warn_if_insecure(const char *path, const Ring *ring) {
    Security security = security_assess(ring);
    if (!security.secure)
        fprintf(stderr, "warning: %s has insecure parameters, fit for tests only: %s\n", path,
                security.description);
}

static bool same_file(const char *a, const char *b) {
    struct stat first;
    struct stat second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && S_ISREG(first.st_mode) &&
           first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

Status check_output_path(const char *output, const char *const *inputs, size_t input_count) {
    for (size_t i = 0; i < input_count; i++)
        if (inputs[i] && same_file(output, inputs[i]))
            return status_error("writing %s would destroy the input %s; choose another name",
                                output, inputs[i]);
    return output_check(output, OUTPUT_DEFAULT);
}
