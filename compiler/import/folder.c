#include "compiler/import/folder.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/integers.h"
#include "base/output.h"
#include "base/path.h"

static Status refuse_other_formats(Arena *arena, const char *folder) {
    static const struct {
        const char *extension, *format;
    } FORMATS[] = {
        {".bin", "a PyTorch pickle"}, {".pt", "a PyTorch pickle"}, {".pth", "a PyTorch pickle"},
        {".h5", "a TensorFlow file"}, {".msgpack", "a Flax file"}, {".onnx", "an ONNX file"},
    };
    for (size_t i = 0; i < COUNT_OF(FORMATS); i++) {
        const char **paths;
        size_t count;
        TRY(folder_list(arena, folder, FORMATS[i].extension, &paths, &count));
        if (count > 0)
            return status_error("%s is %s, and only safetensors can be read; load the model in "
                                "transformers and call save_pretrained(FOLDER, "
                                "safe_serialization=True)",
                                paths[0], FORMATS[i].format);
    }
    return STATUS_OK;
}

Status folder_find_checkpoint(Arena *arena, const char *folder, const char **path) {
    const char **paths;
    size_t count;
    TRY(folder_list(arena, folder, ".safetensors", &paths, &count));
    *path = count == 1 ? paths[0] : NULL;
    for (size_t i = 0; i < count; i++)
        if (strcmp(path_name(paths[i]), "model.safetensors") == 0)
            *path = paths[i];
    if (*path)
        return STATUS_OK;
    if (count > 1)
        return status_error("%s has %zu safetensors files and no model.safetensors; sharded "
                            "checkpoints are not supported, so save it in one piece with "
                            "save_pretrained(FOLDER, max_shard_size=\"100GB\")",
                            folder, count);
    return refuse_other_formats(arena, folder);
}

static Status read_pooling_mode(const Settings *settings, Pooling *pooling) {
    static const char PREFIX[] = "pooling_mode_";
    const char *mode = NULL, *key;
    json_t *value;
    TRY(settings_string(settings, "pooling_mode", &mode));
    json_object_foreach(settings->root, key, value) {
        if (!json_is_true(value) || strncmp(key, PREFIX, strlen(PREFIX)) != 0)
            continue;
        if (mode)
            return status_error("%s joins several pooling modes; only one is supported",
                                settings->path);
        mode = key + strlen(PREFIX);
    }
    if (!mode || strcmp(mode, "mean_tokens") == 0 || strcmp(mode, "mean") == 0)
        return STATUS_OK;
    pooling->first_token = strcmp(mode, "cls_token") == 0 || strcmp(mode, "cls") == 0;
    if (!pooling->first_token)
        return status_error("%s asks for the pooling '%s'; only mean_tokens and cls_token are "
                            "supported",
                            settings->path, mode);
    return STATUS_OK;
}

static Status read_modules(const Settings *modules, Pooling *pooling, const char **subfolder) {
    for (size_t i = 0; i < json_array_size(modules->root); i++) {
        Settings module = {modules->path, json_array_get(modules->root, i)};
        const char *type = "";
        TRY(settings_string(&module, "type", &type));
        const char *kind = strrchr(type, '.') ? strrchr(type, '.') + 1 : type;
        if (strcmp(kind, "Pooling") == 0)
            TRY(settings_string(&module, "path", subfolder));
        else if (strcmp(kind, "Normalize") == 0)
            pooling->normalized = true;
        else if (strcmp(kind, "Transformer") != 0)
            return status_error("%s has a module of type '%s'; only Transformer, Pooling and "
                                "Normalize are supported",
                                modules->path, type);
    }
    return STATUS_OK;
}

static Status read_pooling_module(Arena *arena, const char *folder, const char *subfolder,
                                  Pooling *pooling) {
    const char *name = path_join(arena, subfolder, "config.json");
    if (!name)
        return status_out_of_memory();
    Settings settings;
    Status status = settings_open(arena, folder, name, JSON_OBJECT, &settings);
    if (!status)
        status = read_pooling_mode(&settings, pooling);
    settings_close(&settings);
    return status;
}

Status folder_read_pooling(Arena *arena, const char *folder, Pooling *pooling) {
    *pooling = (Pooling){0};
    const char *subfolder = "1_Pooling";
    Settings modules;
    Status status = settings_open(arena, folder, "modules.json", JSON_ARRAY, &modules);
    if (!status)
        status = read_modules(&modules, pooling, &subfolder);
    if (!status)
        status = read_pooling_module(arena, folder, subfolder, pooling);
    settings_close(&modules);
    return status;
}

/* The original keeps such a token in one piece, where WordPiece would give other ids. */
static Status check_whole_token(const Settings *settings, const char *token) {
    if (!token || tokenizer_is_special(token))
        return STATUS_OK;
    return status_error("%s adds the token '%s', and added tokens are not supported; if no text "
                        "will contain it, remove it from that file",
                        settings->path, token);
}

static Status check_whole_tokens(const Settings *settings) {
    static const char *const LISTS[] = {"never_split", "additional_special_tokens"};
    const char *id;
    json_t *token;
    json_object_foreach(json_object_get(settings->root, "added_tokens_decoder"), id, token) {
        TRY(check_whole_token(settings, json_string_value(json_object_get(token, "content"))));
    }
    for (size_t i = 0; i < COUNT_OF(LISTS); i++) {
        const json_t *list = json_object_get(settings->root, LISTS[i]);
        for (size_t j = 0; j < json_array_size(list); j++)
            TRY(check_whole_token(settings, json_string_value(json_array_get(list, j))));
    }
    return STATUS_OK;
}

static Status check_added_tokens_file(Arena *arena, const char *folder) {
    Settings added;
    Status status = settings_open(arena, folder, "added_tokens.json", JSON_OBJECT, &added);
    for (void *at = json_object_iter(added.root); at && !status;
         at = json_object_iter_next(added.root, at))
        status = check_whole_token(&added, json_object_iter_key(at));
    settings_close(&added);
    return status;
}

static Status read_tokenizer_options(const Settings *settings, TokenizerOptions *options) {
    const char *name = "BertTokenizer";
    TRY(settings_string(settings, "tokenizer_class", &name));
    if (!strstr(name, "BertTokenizer") && !strstr(name, "ElectraTokenizer"))
        return status_error("%s names the tokenizer '%s'; only BERT's WordPiece is supported",
                            settings->path, name);
    static const char *const ALWAYS_ON[] = {"do_basic_tokenize", "tokenize_chinese_chars"};
    for (size_t i = 0; i < COUNT_OF(ALWAYS_ON); i++) {
        bool on = true;
        TRY(settings_bool(settings, ALWAYS_ON[i], &on));
        if (!on)
            return status_error("%s turns off '%s', which is not supported", settings->path,
                                ALWAYS_ON[i]);
    }
    TRY(check_whole_tokens(settings));
    options->lowercase = true;
    TRY(settings_bool(settings, "do_lower_case", &options->lowercase));
    options->strip_accents = options->lowercase;
    return settings_bool(settings, "strip_accents", &options->strip_accents);
}

Status folder_read_tokenizer(Arena *arena, const char *folder, TokenizerOptions *options) {
    const char *vocabulary = path_join(arena, folder, "vocab.txt");
    if (!vocabulary)
        return status_out_of_memory();
    if (!file_exists(vocabulary))
        return status_error("%s has embedding tables but no vocab.txt (tokenizer.json is not "
                            "read); write it with the tokenizer's save_vocabulary(FOLDER)",
                            folder);
    TRY(check_added_tokens_file(arena, folder));
    Settings settings;
    Status status = settings_open(arena, folder, "tokenizer_config.json", JSON_OBJECT, &settings);
    if (!status)
        status = read_tokenizer_options(&settings, options);
    settings_close(&settings);
    return status;
}

Status folder_read_labels(Arena *arena, const Settings *config, uint32_t count,
                          const char ***labels) {
    Settings names = {config->path, json_object_get(config->root, "id2label")};
    size_t named = json_object_size(names.root);
    if (named > 0 && named != count)
        return status_error("%s: id2label has %zu labels, but the classifier has %u outputs",
                            config->path, named, count);
    ARENA_NEW(arena, *labels, count);
    for (uint32_t i = 0; i < count; i++) {
        char key[16];
        snprintf(key, sizeof key, "%u", i);
        const char *name = json_string_value(json_object_get(names.root, key));
        if (named > 0 && !name)
            return status_error("%s: id2label has no string for \"%u\"", config->path, i);
        (*labels)[i] = name ? arena_format(arena, "%s", name) : arena_format(arena, "LABEL_%u", i);
        if (!(*labels)[i])
            return status_out_of_memory();
    }
    return STATUS_OK;
}

/* Absolute, without links, and ending with a slash. */
static Status resolve_folder(Arena *arena, const char *folder, const char **resolved) {
    char buffer[PATH_MAX];
    if (!folder)
        return status_out_of_memory();
    if (!realpath(folder, buffer))
        return status_error("cannot open the folder %s: %s", folder, strerror(errno));
    *resolved = path_join(arena, buffer, "");
    return *resolved ? STATUS_OK : status_out_of_memory();
}

Status folder_prefix(Arena *arena, const char *folder, const char *path, const char **prefix) {
    const char *from, *to;
    TRY(resolve_folder(arena, path_folder(arena, path), &from));
    TRY(resolve_folder(arena, folder, &to));
    size_t shared = 0;
    for (size_t i = 0; from[i] && from[i] == to[i]; i++)
        if (from[i] == '/')
            shared = i + 1;

    if (output_is_in_place(path) || (folder[0] == '/' && from[shared])) {
        *prefix = to;
        return STATUS_OK;
    }
    *prefix = to + shared;
    for (const char *at = from + shared; *at && *prefix; at++)
        if (*at == '/')
            *prefix = arena_format(arena, "../%s", *prefix);
    return *prefix ? STATUS_OK : status_out_of_memory();
}
