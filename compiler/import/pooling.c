#include "compiler/import/pooling.h"

#include <string.h>

#include "base/integers.h"
#include "base/path.h"

static const struct {
    const char *name, *flag; /* the value of pooling_mode; what follows "pooling_mode_" */
    const char *operation;
} MODES[] = {[POOLING_MEAN] = {"mean", "mean_tokens", "pool_mean"},
             [POOLING_FIRST] = {"cls", "cls_token", "pool_first"},
             [POOLING_LAST] = {"lasttoken", "lasttoken", "pool_last"}};

const char *pooling_operation(PoolingMode mode) {
    return MODES[mode].operation;
}

static Status read_mode(const Settings *settings, Pooling *pooling) {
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
    for (pooling->mode = POOLING_MEAN; pooling->mode < COUNT_OF(MODES); pooling->mode++)
        if (!mode || strcmp(mode, MODES[pooling->mode].name) == 0 ||
            strcmp(mode, MODES[pooling->mode].flag) == 0)
            return STATUS_OK;
    return status_error("%s asks for the pooling '%s'; use a model with mean_tokens, cls_token or "
                        "lasttoken",
                        settings->path, mode);
}

static Status read_subfolder(Arena *arena, const char *folder, const Settings *module,
                             const char **subfolder) {
    const char *name = "";
    TRY(settings_string(module, "path", &name));
    if (!path_stays_inside(name))
        return status_error("%s: the module path '%s' must lie inside the folder", module->path,
                            name);
    *subfolder = *name ? path_join(arena, folder, name) : folder;
    return *subfolder ? STATUS_OK : status_out_of_memory();
}

/* Early releases had a module for each family. */
static bool is_transformer(const char *kind) {
    static const char *const KINDS[] = {"Transformer", "BERT", "DistilBERT", "RoBERTa"};
    for (size_t i = 0; i < COUNT_OF(KINDS); i++)
        if (strcmp(kind, KINDS[i]) == 0)
            return true;
    return false;
}

static Status read_modules(Arena *arena, const char *folder, const Settings *modules,
                           Pooling *pooling, const char **pooler, const char **transformer) {
    for (size_t i = 0; i < json_array_size(modules->root); i++) {
        Settings module = {modules->path, json_array_get(modules->root, i)};
        const char *type = "";
        TRY(settings_string(&module, "type", &type));
        const char *kind = strrchr(type, '.') ? strrchr(type, '.') + 1 : type;
        if (strcmp(kind, "Pooling") == 0)
            TRY(read_subfolder(arena, folder, &module, pooler));
        else if (is_transformer(kind))
            TRY(read_subfolder(arena, folder, &module, transformer));
        else if (strcmp(kind, "Normalize") == 0)
            pooling->normalized = true;
        else
            return status_error("%s has a module of type '%s', and only Transformer, Pooling and "
                                "Normalize are supported; remove it there, and apply it to the "
                                "decrypted vector",
                                modules->path, type);
    }
    return STATUS_OK;
}

static Status read_pooler(Arena *arena, const char *folder, bool listed, Pooling *pooling) {
    Settings settings;
    Status status = settings_open(arena, folder, "config.json", JSON_OBJECT, &settings);
    if (!status && settings.root)
        status = read_mode(&settings, pooling);
    else if (!status && listed)
        status = status_error("%s is missing, though modules.json lists it; copy the folder with "
                              "its subfolders",
                              settings.path);
    settings_close(&settings);
    return status;
}

Status pooling_read(Arena *arena, const char *folder, Pooling *pooling, const char **transformer) {
    *pooling = (Pooling){0};
    *transformer = folder;
    const char *listed = NULL, *usual = path_join(arena, folder, "1_Pooling");
    if (!usual)
        return status_out_of_memory();
    Settings modules;
    Status status = settings_open(arena, folder, "modules.json", JSON_ARRAY, &modules);
    if (!status)
        status = read_modules(arena, folder, &modules, pooling, &listed, transformer);
    settings_close(&modules);
    return status ? status : read_pooler(arena, listed ? listed : usual, listed != NULL, pooling);
}
