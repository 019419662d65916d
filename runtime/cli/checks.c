#include "runtime/cli/checks.h"

#include <string.h>
#include <sys/stat.h>

#include "base/framing.h"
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

static bool is_secret_key(const char *path) {
    struct stat info;
    FILE *file = stat(path, &info) == 0 && S_ISREG(info.st_mode) ? fopen(path, "rb") : NULL;
    if (!file)
        return false;
    /* Unbuffered, so that nothing past the magic is read. */
    char magic[MAGIC_BYTES];
    bool found = setvbuf(file, NULL, _IONBF, 0) == 0 && fread(magic, sizeof magic, 1, file) == 1 &&
                 memcmp(magic, format_info(FORMAT_SECRET_KEY)->magic, sizeof magic) == 0;
    (void)fclose(file);
    return found;
}

Status check_output_path(const char *output, const char *const *inputs, size_t input_count) {
    for (size_t i = 0; i < input_count; i++)
        if (inputs[i] && same_file(output, inputs[i]))
            return status_error("writing %s would destroy the input %s; choose another name",
                                output, inputs[i]);
    if (is_secret_key(output))
        return status_error("%s is a secret key, which writing would destroy; choose another name",
                            output);
    return output_check(output, OUTPUT_DEFAULT);
}
