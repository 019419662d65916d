/* Declarative command lines. */
#ifndef AEGIS_BASE_OPTIONS_H
#define AEGIS_BASE_OPTIONS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include "base/status.h"

/* Exactly one of flag, text, integer, number and choice is set. Its target keeps its value unless
 * the option is given. */
typedef struct {
    const char *name;       /* "--devices"; without dashes, a positional argument: "MODEL.aegis" */
    char letter;            /* 'o' for -o, or 0 */
    const char *value_name; /* "FILE"; a choice shows its choices instead */
    const char *help;
    bool required;

    bool *flag;
    const char **text;
    uint32_t *integer; /* from low to high */
    uint32_t low, high;
    double *number;             /* positive and finite */
    uint32_t *choice;           /* an index into choices */
    const char *const *choices; /* NULL-terminated */
} Option;

typedef struct {
    const char *name;    /* "aegisc import" */
    const char *summary; /* what it does */
    const Option *options;
    size_t option_count; /* at most 64 */
    const char *notes;   /* printed after the options, or NULL */
} Command;

typedef enum {
    OPTIONS_RUN,
    OPTIONS_HELP,
    OPTIONS_VERSION
} OptionsRequest;

/* What `word` asks for: OPTIONS_RUN unless it is -h, --help or --version. */
OptionsRequest options_request(const char *word);

/* Parses argv[1] onward. Every error is one of usage. Programs call cli_parse instead. */
MUST_USE Status options_parse(const Command *command, int argc, char **argv,
                              OptionsRequest *request);
void options_print_help(const Command *command, FILE *stream);

#endif
