/* Runs saved inputs without libFuzzer, and prints a line for each: "ok", or how it was refused. */
#include <stdio.h>
#include <string.h>

#include "base/file.h"
#include "tests/fuzz/checks.h"
#include "tests/fuzz/harness.h"

int main(int argc, char **argv) {
    for (int i = 1; i < argc; i++) {
        Arena arena = {0};
        char *input = NULL;
        size_t size = 0;
        require_ok(file_read(&arena, argv[i], &input, &size));
        Status status = harness_run((const uint8_t *)input, size);
        const char *message = status_message(status);
        printf("%.*s\n", (int)strcspn(message, "\n"), message);
        fflush(stdout);
        status_free(status);
        arena_release(&arena);
    }
    return 0;
}
