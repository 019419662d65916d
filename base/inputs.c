#include "base/inputs.h"

#include <inttypes.h>
#include <string.h>

#include "base/file.h"
#include "base/id_lists.h"
#include "base/integers.h"
#include "base/npy.h"
#include "base/path.h"
#include "base/texts.h"

/* A text has ids. A lone .npy file, which may be a pipe, keeps its values. One of a folder has
 * neither, and is read again from `name`. */
typedef struct {
    const char *name, *text;
    const int32_t *ids, *types;
    const double *values;
    uint32_t tokens;
} Item;

struct Inputs {
    const Embedding *embedding;
    uint32_t width, max_tokens;
    bool truncate;
    Item *items;
    size_t count, truncated;
};

static int source_count(const InputOptions *options) {
    return !!options->text + !!options->texts + !!options->ids + !!options->input +
           !!options->samples + !!options->strings + !!options->sequences;
}

bool input_options_given(const InputOptions *options) {
    return source_count(options) > 0 || options->pair;
}

Status input_options_check(const InputOptions *options) {
    if (options->pair && !options->text)
        return status_error("--pair goes with --text; a table of pairs has the columns 'sentence1' "
                            "and 'sentence2'");
    if (source_count(options) == 0)
        return status_error(
            "missing an input: --text TEXT, --texts FILE, --ids IDS or --input FILE.npy");
    if (source_count(options) > 1)
        return status_error("give only one of --text, --texts, --ids and --input");
    return STATUS_OK;
}

static Status add_item(Inputs *inputs, Arena *arena, Item item) {
    if (item.tokens > inputs->max_tokens) {
        if (!inputs->truncate)
            return status_error("%s: the input has %" PRIu32 " tokens, but the limit is %" PRIu32
                                "; shorten it, pass --truncate, or compile with more --tokens",
                                item.name, item.tokens, inputs->max_tokens);
        item.tokens = inputs->max_tokens;
        inputs->truncated++;
    }
    ARENA_PUSH(arena, inputs->items, inputs->count, item);
    return STATUS_OK;
}

static Status require_tables(const Inputs *inputs) {
    if (!embedding_present(inputs->embedding))
        return status_error(
            "this model has no embedding tables, so it cannot take text or ids; give it "
            "embedded tokens in a .npy file of shape [tokens, %" PRIu32 "]",
            inputs->width);
    if (inputs->embedding->width != inputs->width)
        return status_error("the embedding tables have width %" PRIu32 ", but the model takes "
                            "%" PRIu32,
                            inputs->embedding->width, inputs->width);
    return embedding_check(inputs->embedding);
}

static Status require_tokenizer(const Inputs *inputs) {
    TRY(require_tables(inputs));
    if (inputs->embedding->tokenizer)
        return STATUS_OK;
    return status_error("this model has no tokenizer, so it cannot take text; run the model's own "
                        "tokenizer, and pass its token ids with --ids");
}

/* `uncut` is the length that the tokens had before any were dropped. */
static Status add_tokens(Inputs *inputs, Arena *arena, Item item, const Tokens *tokens,
                         uint32_t uncut) {
    if (tokens->count == 0)
        return status_error("%s: the input has no tokens", item.name);
    TRY(status_context(embedding_check_tokens(inputs->embedding, tokens), "%s", item.name));
    item.ids = tokens->ids;
    item.types = tokens->types;
    item.tokens = uncut;
    return add_item(inputs, arena, item);
}

static Status add_text(Inputs *inputs, Arena *arena, const char *name, const char *text,
                       const char *pair) {
    Tokens tokens = {0};
    uint32_t uncut = 0;
    Status status = tokenizer_encode_input(inputs->embedding->tokenizer, arena, text, pair,
                                           inputs->max_tokens, &tokens, &uncut);
    if (status)
        return status_context(status, "%s", name);
    return add_tokens(inputs, arena, (Item){.name = name, .text = text}, &tokens, uncut);
}

static Status add_texts(Inputs *inputs, Arena *arena, const char *path) {
    if (path_has_extension(path, ".npy"))
        return status_error("'%s' holds embedded tokens, not texts; pass it with --input", path);
    TRY(require_tokenizer(inputs));
    TextRow *rows = NULL;
    size_t count = 0;
    TRY(texts_read(arena, path, &rows, &count));
    for (size_t i = 0; i < count; i++) {
        const char *name = arena_format(arena, "%s:%zu", path, rows[i].line);
        TRY(name ? add_text(inputs, arena, name, rows[i].text, rows[i].pair)
                 : status_out_of_memory());
    }
    return STATUS_OK;
}

static Status add_ids(Inputs *inputs, Arena *arena, const char *argument) {
    TRY(require_tables(inputs));
    NamedTokens *lists = NULL;
    size_t count = 0;
    TRY(id_lists_read(arena, argument, &lists, &count));
    for (const NamedTokens *list = lists; list < lists + count; list++)
        TRY(add_tokens(inputs, arena, (Item){.name = list->name}, &list->tokens,
                       list->tokens.count));
    return STATUS_OK;
}

static Status check_width(const Inputs *inputs, const char *name, const Sequence *sequence) {
    if (sequence->width == inputs->width)
        return STATUS_OK;
    return status_error("%s: the tokens have width %" PRIu32 ", but the model takes %" PRIu32 "%s",
                        name, sequence->width, inputs->width,
                        sequence->tokens == inputs->width ? "; is the array transposed?" : "");
}

static Status read_embedded(const Inputs *inputs, Arena *arena, const char *path,
                            Sequence *sequence) {
    TRY(npy_read_sequence(arena, path, sequence));
    return check_width(inputs, path, sequence);
}

static Status add_sequence(Inputs *inputs, Arena *arena, const char *name,
                           const Sequence *sequence) {
    if (!sequence->values || sequence->tokens == 0)
        return status_error("%s: the input has no tokens", name);
    TRY(check_width(inputs, name, sequence));
    return add_item(inputs, arena,
                    (Item){.name = name, .values = sequence->values, .tokens = sequence->tokens});
}

static Status add_file(Inputs *inputs, Arena *arena, const char *path) {
    Sequence sequence = {0};
    TRY(npy_read_sequence(arena, path, &sequence));
    return add_sequence(inputs, arena, path, &sequence);
}

static Status add_folder(Inputs *inputs, Arena *arena, const char *folder) {
    const char **paths = NULL;
    size_t count = 0;
    TRY(folder_list(arena, folder, ".npy", &paths, &count));
    if (count == 0)
        return status_error("the folder '%s' holds no .npy files; for texts, name their file",
                            folder);
    for (size_t i = 0; i < count; i++) {
        Arena temporary = {0};
        Sequence sequence = {0};
        Status status = read_embedded(inputs, &temporary, paths[i], &sequence);
        arena_release(&temporary);
        TRY(status);
        TRY(add_item(inputs, arena, (Item){.name = paths[i], .tokens = sequence.tokens}));
    }
    return STATUS_OK;
}

static Status add_from_memory(Inputs *inputs, Arena *arena, const InputOptions *options) {
    if (options->strings)
        TRY(require_tokenizer(inputs));
    for (size_t i = 0; i < options->count; i++) {
        const char *name = arena_format(arena, "input %zu", i + 1);
        if (!name)
            return status_out_of_memory();
        TRY(options->strings ? add_text(inputs, arena, name, options->strings[i], NULL)
                             : add_sequence(inputs, arena, name, &options->sequences[i]));
    }
    return options->count ? STATUS_OK : status_error("there must be at least one input");
}

static Status add_source(Inputs *inputs, Arena *arena, const InputOptions *options) {
    if (options->strings || options->sequences)
        return add_from_memory(inputs, arena, options);
    if (options->text) {
        TRY(require_tokenizer(inputs));
        return add_text(inputs, arena, "--text", options->text, options->pair);
    }
    if (options->ids)
        return add_ids(inputs, arena, options->ids);
    if (options->texts)
        return add_texts(inputs, arena, options->texts);
    if (options->input)
        return add_file(inputs, arena, options->input);
    if (!file_exists(options->samples))
        return status_error("there is no file or folder '%s'", options->samples);
    if (file_is_folder(options->samples))
        return add_folder(inputs, arena, options->samples);
    if (path_has_extension(options->samples, ".npy"))
        return add_file(inputs, arena, options->samples);
    return add_texts(inputs, arena, options->samples);
}

Status inputs_open(Arena *arena, const InputOptions *options, const Embedding *embedding,
                   uint32_t width, uint32_t max_tokens, const Inputs **inputs) {
    TRY(input_options_check(options));
    static const Embedding NO_TABLES = {0};
    embedding = embedding ? embedding : &NO_TABLES;
    if (embedding->positions)
        max_tokens = min_u32(max_tokens, embedding->positions);
    Inputs *opened;
    ARENA_NEW(arena, opened, 1);
    *opened = (Inputs){.embedding = embedding,
                       .width = width,
                       .max_tokens = max_tokens,
                       .truncate = options->truncate};
    TRY(add_source(opened, arena, options));
    *inputs = opened;
    return STATUS_OK;
}

size_t inputs_count(const Inputs *inputs) {
    return inputs->count;
}

size_t inputs_truncated(const Inputs *inputs) {
    return inputs->truncated;
}

uint32_t inputs_tokens(const Inputs *inputs, size_t index) {
    return inputs->items[index].tokens;
}

const char *inputs_text(const Inputs *inputs, size_t index) {
    return inputs->items[index].text;
}

const char *inputs_name(const Inputs *inputs, size_t index) {
    return inputs->items[index].name;
}

Status inputs_get(const Inputs *inputs, size_t index, Arena *arena, Sequence *sequence) {
    const Item *item = &inputs->items[index];
    if (item->ids)
        return embedding_apply(inputs->embedding, arena,
                               &(Tokens){item->ids, item->types, item->tokens}, sequence);
    *sequence = (Sequence){.tokens = item->tokens, .width = inputs->width, .values = item->values};
    if (item->values)
        return STATUS_OK;
    TRY(read_embedded(inputs, arena, item->name, sequence));
    if (sequence->tokens < item->tokens)
        return status_error("'%s' changed while it was in use", item->name);
    sequence->tokens = item->tokens;
    return STATUS_OK;
}
