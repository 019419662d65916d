/* The inputs that a command line names, embedded one at a time on demand. */
#ifndef AEGIS_BASE_INPUTS_H
#define AEGIS_BASE_INPUTS_H

#include "base/embedding.h"
#include "base/options.h"

typedef struct {
    const char *text, *texts, *ids, *input;
    const char *pair;           /* goes with `text` */
    const char *samples;        /* a file of texts, a .npy file, or a folder of .npy files */
    const char *const *strings; /* from memory: `count` texts, */
    const Sequence *sequences;  /* or `count` embedded inputs; they must outlive the list */
    size_t count;
    bool truncate;
} InputOptions;

/* Rows for a command's option table. */
/* clang-format off */
#define INPUT_OPTIONS(target)                                                                      \
    {.name = "--text", .value_name = "TEXT", .text = &(target)->text, .help = "one text"},         \
    {.name = "--pair", .value_name = "TEXT", .text = &(target)->pair,                              \
     .help = "with --text, the second text of a pair"},                                            \
    {.name = "--texts", .value_name = "FILE", .text = &(target)->texts,                            \
     .help = "a .txt file with one text a line, or a TSV, CSV or JSON Lines table with a "         \
             "'sentence' or 'text' column"},                                                       \
    {.name = "--ids", .value_name = "IDS|FILE", .text = &(target)->ids,                            \
     .help = "token ids, special ones included, as in 101,7592,102; or a file with such a list "   \
             "a line"},                                                                            \
    {.name = "--input", .value_name = "FILE.npy", .text = &(target)->input,                        \
     .help = "embedded tokens, [tokens, width]"},                                                  \
    {.name = "--truncate", .flag = &(target)->truncate,                                            \
     .help = "cut an input that is too long instead of refusing it"}
/* clang-format on */

bool input_options_given(const InputOptions *options);

/* Expects exactly one source. The error is one of usage. */
MUST_USE Status input_options_check(const InputOptions *options);

/* Read-only once open, so threads may share it. */
typedef struct Inputs Inputs;

/* Checks every item against a model that takes at most `max_tokens` tokens of `width` features.
 * `embedding` may be NULL, and must outlive the list. A cut text keeps its special tokens. */
MUST_USE Status inputs_open(Arena *arena, const InputOptions *options, const Embedding *embedding,
                            uint32_t width, uint32_t max_tokens, const Inputs **inputs);

size_t inputs_count(const Inputs *inputs);                   /* at least 1 */
size_t inputs_truncated(const Inputs *inputs);               /* how many items were cut */
uint32_t inputs_tokens(const Inputs *inputs, size_t index);  /* after any truncation */
const char *inputs_text(const Inputs *inputs, size_t index); /* NULL for ids and .npy files */
const char *inputs_name(const Inputs *inputs, size_t index); /* "dev.tsv:12", "a.npy", "--text" */

/* The values go in `arena`, which belongs to the calling thread. */
MUST_USE Status inputs_get(const Inputs *inputs, size_t index, Arena *arena, Sequence *sequence);

#endif
