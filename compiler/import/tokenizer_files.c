#include "compiler/import/tokenizer_files.h"

#include <string.h>

#include "base/file.h"
#include "base/integers.h"
#include "base/path.h"

#define SAVE_AGAIN                                                                                 \
    "load it with AutoTokenizer and call save_pretrained(FOLDER) for a tokenizer.json"

/* The folder's files that bear on the tokenizer. */
typedef struct {
    Settings whole, options, added, sentence;
    const char *folder;
    const char *class; /* "" if no file names it */
} Files;

/* The original keeps such a token in one piece, where a plain WordPiece would give other ids. */
static Status check_whole_token(const Settings *settings, const char *token) {
    if (!token || tokenizer_is_special(token))
        return STATUS_OK;
    return status_error("%s adds the token '%s', which vocab.txt cannot describe; " SAVE_AGAIN,
                        settings->path, token);
}

static Status check_whole_tokens(const Files *files) {
    static const char *const LISTS[] = {"never_split", "additional_special_tokens"};
    const Settings *options = &files->options;
    const char *key;
    json_t *token;
    json_object_foreach(files->added.root, key, token) {
        TRY(check_whole_token(&files->added, key));
    }
    json_object_foreach(json_object_get(options->root, "added_tokens_decoder"), key, token) {
        TRY(check_whole_token(options, json_string_value(json_object_get(token, "content"))));
    }
    for (size_t i = 0; i < COUNT_OF(LISTS); i++) {
        const json_t *list = json_object_get(options->root, LISTS[i]);
        for (size_t j = 0; j < json_array_size(list); j++)
            TRY(check_whole_token(options, json_string_value(json_array_get(list, j))));
    }
    return STATUS_OK;
}

static Status try_vocabulary(Arena *arena, const Files *files, bool usually_wordpiece,
                             FolderTokenizer *chosen) {
    const char *path = path_join(arena, files->folder, "vocab.txt");
    if (!path)
        return status_out_of_memory();
    if (!file_exists(path))
        return status_error("the folder has no tokenizer.json or vocab.txt; if it has another "
                            "tokenizer, " SAVE_AGAIN);
    bool named = strstr(files->class, "BertTokenizer") || strstr(files->class, "ElectraTokenizer");
    if (*files->class ? !named : !usually_wordpiece)
        return status_error("the tokenizer_class '%s' does not read vocab.txt as BERT does",
                            files->class);
    static const char *const ALWAYS_ON[] = {"do_basic_tokenize", "tokenize_chinese_chars"};
    for (size_t i = 0; i < COUNT_OF(ALWAYS_ON); i++)
        if (json_is_false(json_object_get(files->options.root, ALWAYS_ON[i])))
            return status_error("%s turns off '%s', which is not supported", files->options.path,
                                ALWAYS_ON[i]);
    TRY(check_whole_tokens(files));
    *chosen = (FolderTokenizer){
        .file = "vocab.txt", .is_wordpiece = true, .casing = {true, true}, .casing_assumed = true};
    return STATUS_OK;
}

/* Llama's class rebuilds the template of special tokens from these two settings. */
static Status check_llama_specials(Arena *arena, const Files *files, const Tokenizer *tokenizer) {
    const json_t *options = files->options.root;
    int32_t *ids;
    uint32_t count = 0, stated = !json_is_false(json_object_get(options, "add_bos_token")) +
                                 json_is_true(json_object_get(options, "add_eos_token"));
    if (!strstr(files->class, "LlamaTokenizer") || !settings_has(&files->options, "add_bos_token"))
        return STATUS_OK;
    TRY(tokenizer_encode(tokenizer, arena, "", 0, &ids, &count));
    if (count == stated)
        return STATUS_OK;
    return status_error("its special tokens disagree with add_bos_token or add_eos_token in "
                        "tokenizer_config.json; " SAVE_AGAIN);
}

/* The classes of GPT-2 and RoBERTa put this setting in place of the tokenizer.json's own. */
static Status check_prefix_space(const Files *files) {
    static const char KEY[] = "add_prefix_space";
    const json_t *stated = json_object_get(files->options.root, KEY);
    const json_t *own = json_object_get(json_object_get(files->whole.root, "pre_tokenizer"), KEY);
    if (!json_is_boolean(stated) || !json_is_boolean(own) || json_equal(stated, own))
        return STATUS_OK;
    return status_error("its %s disagrees with that of tokenizer_config.json; " SAVE_AGAIN, KEY);
}

static Status try_whole(Arena *arena, const Files *files, FolderTokenizer *chosen) {
    const Tokenizer *tokenizer;
    TRY(tokenizer_from_json(arena, files->whole.root, NULL, &tokenizer));
    TRY(check_llama_specials(arena, files, tokenizer));
    TRY(check_prefix_space(files));
    const TokenizerOptions *casing = tokenizer_casing(tokenizer);
    if (!casing && json_is_true(json_object_get(files->sentence.root, "do_lower_case")))
        return status_error("sentence_bert_config.json sets do_lower_case, which a BPE lacks");
    *chosen = (FolderTokenizer){.file = "tokenizer.json", .is_wordpiece = casing != NULL};
    if (casing)
        chosen->casing = *casing;
    return STATUS_OK;
}

/* These settings override a tokenizer.json's, as they do in transformers. */
static Status read_casing(const Files *files, FolderTokenizer *chosen) {
    TokenizerOptions *casing = &chosen->casing;
    if (settings_has(&files->options, "do_lower_case")) {
        TRY(settings_bool(&files->options, "do_lower_case", &casing->lowercase));
        casing->strip_accents = casing->lowercase;
        chosen->casing_assumed = false;
    }
    TRY(settings_bool(&files->options, "strip_accents", &casing->strip_accents));
    casing->lowercase |= json_is_true(json_object_get(files->sentence.root, "do_lower_case"));
    return STATUS_OK;
}

static Status open_files(Arena *arena, const Settings *config, Files *files) {
    const char *folder = files->folder;
    TRY(settings_open(arena, folder, "tokenizer.json", JSON_OBJECT, &files->whole));
    TRY(settings_open(arena, folder, "tokenizer_config.json", JSON_OBJECT, &files->options));
    TRY(settings_open(arena, folder, "added_tokens.json", JSON_OBJECT, &files->added));
    TRY(settings_open(arena, folder, "sentence_bert_config.json", JSON_OBJECT, &files->sentence));
    TRY(settings_string(config, "tokenizer_class", &files->class));
    return settings_string(&files->options, "tokenizer_class", &files->class);
}

static Status choose(Arena *arena, const Files *files, bool usually_wordpiece,
                     FolderTokenizer *chosen) {
    Status obstacle = files->whole.root
                          ? status_context(try_whole(arena, files, chosen), "%s", files->whole.path)
                          : try_vocabulary(arena, files, usually_wordpiece, chosen);
    if (!obstacle)
        return chosen->is_wordpiece ? read_casing(files, chosen) : STATUS_OK;
    *chosen = (FolderTokenizer){.lacking = arena_format(arena, "%s", status_message(obstacle))};
    status_free(obstacle);
    return chosen->lacking ? STATUS_OK : status_out_of_memory();
}

Status tokenizer_files_read(Arena *arena, const char *folder, const Settings *config,
                            bool usually_wordpiece, FolderTokenizer *tokenizer) {
    Files files = {.folder = folder, .class = ""};
    Status status = open_files(arena, config, &files);
    if (!status)
        status = choose(arena, &files, usually_wordpiece, tokenizer);
    settings_close(&files.whole);
    settings_close(&files.options);
    settings_close(&files.added);
    settings_close(&files.sentence);
    return status;
}
