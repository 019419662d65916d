#include "runtime/library/calls.h"

#include <stdlib.h>
#include <string.h>

#include "base/version.h"

const char *aegis_version(void) {
    return AEGIS_VERSION;
}

const char *aegis_error_message(const AegisError *error) {
    return status_message((Status)error);
}

void aegis_error_free(AegisError *error) {
    status_free((Status)error);
}

Status call_options(const char *const *words, const Option *options, size_t count) {
    int word_count = 0;
    while (words && words[word_count])
        word_count++;
    if (word_count == 0)
        return STATUS_OK;
    char **argv = (char **)calloc((size_t)word_count + 1, sizeof *argv);
    if (!argv)
        return status_out_of_memory();
    memcpy((void *)(argv + 1), (const void *)words, (size_t)word_count * sizeof *argv);
    OptionsRequest request;
    const Command command = {.options = options, .option_count = count};
    Status status = options_parse(&command, word_count + 1, argv, &request);
    free((void *)argv);
    if (!status && request != OPTIONS_RUN)
        return status_error("--help and --version are options of the programs only");
    return status;
}
