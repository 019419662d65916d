#include "compiler/import/folder.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/integers.h"
#include "base/output.h"
#include "base/path.h"

#define SHARD_INDEX "model.safetensors.index.json"

static Status refuse_other_formats(Arena *arena, const char *folder) {
    static const struct {
        const char *extension, *format;
    } FORMATS[] = {
        {".bin", "a PyTorch pickle"}, {".pt", "a PyTorch pickle"}, {".pth", "a PyTorch pickle"},
        {".h5", "a TensorFlow file"}, {".msgpack", "a Flax file"}, {".onnx", "an ONNX file"},
        {".gguf", "a GGUF file"},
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
    static const char *const USUAL[] = {"model.safetensors", SHARD_INDEX};
    for (size_t i = 0; i < COUNT_OF(USUAL); i++) {
        *path = path_join(arena, folder, USUAL[i]);
        if (!*path)
            return status_out_of_memory();
        if (file_exists(*path))
            return STATUS_OK;
    }
    const char **paths;
    size_t count;
    TRY(folder_list(arena, folder, ".safetensors", &paths, &count));
    *path = count ? paths[0] : NULL;
    if (count == 0)
        return refuse_other_formats(arena, folder);
    if (count == 1 && !strstr(path_name(*path), "-of-0"))
        return STATUS_OK;
    return status_error("%s has neither model.safetensors nor " SHARD_INDEX "; download that index "
                        "for a sharded checkpoint, or rename the one file to use",
                        folder);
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
