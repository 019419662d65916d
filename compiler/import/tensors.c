#include "compiler/import/family.h"

#include "base/path.h"
#include "base/safetensors.h"
#include "dsl/limits.h"

#define TOKEN_HEAD "lm_head.weight"

enum {
    NAME_BYTES = 128
};

/* NULL also for a NULL name. */
static const StoredTensor *find(const Safetensors *file, const char *prefix, const char *name) {
    char full[NAME_BYTES];
    (void)snprintf(full, sizeof full, "%s%s", prefix, name ? name : "");
    return name ? safetensors_find(file, full) : NULL;
}

static bool layer_has(const Safetensors *file, const Network *network, uint32_t layer,
                      const char *name) {
    char prefix[NAME_BYTES / 2];
    (void)snprintf(prefix, sizeof prefix, "%s%s.%u.", network->tensor_prefix,
                   network->family->layers, layer);
    return find(file, prefix, name) != NULL;
}

/* Leaves `rows` as it is for a tensor that is absent. */
static Status read_rows(const StoredTensor *tensor, uint32_t *rows) {
    if (!tensor)
        return STATUS_OK;
    const Shape *shape = &tensor->shape;
    if (shape->rank != 2 || shape->sizes[0] == 0 || shape->sizes[0] > DSL_MAX_WIDTH)
        return status_error("%s: '%s' is %s, but must be a matrix of 1 to %d rows", tensor->path,
                            tensor->name, shape_text(shape).text, DSL_MAX_WIDTH);
    *rows = (uint32_t)shape->sizes[0];
    return STATUS_OK;
}

static Status read_names(const Safetensors *file, const Settings *config, Network *network) {
    const Family *family = network->family;
    if (!layer_has(file, network, 0, family->probe))
        network->tensor_prefix = "";
    if (!layer_has(file, network, 0, family->probe))
        return status_error("%s holds no %s %s: it lacks '%s.0.%s', with or without '%s'; use the "
                            "config.json that came with these weights",
                            file->path, family->title, family->decoder ? "decoder" : "encoder",
                            family->layers, family->probe, family->prefix);
    if (layer_has(file, network, network->layers, family->probe))
        return status_error("%s has more layers than the %u of %s in %s; use the config.json that "
                            "came with these weights",
                            file->path, network->layers, family->keys.layers, config->path);
    if (layer_has(file, network, 0, family->old_norm)) {
        network->norm_weight = "gamma";
        network->norm_bias = "beta";
    }
    return STATUS_OK;
}

static Status read_other_table(const Safetensors *file, const Network *network, const char *name,
                               uint32_t *rows) {
    TRY(read_rows(find(file, network->tensor_prefix, name), rows));
    if (!name || *rows > 0)
        return STATUS_OK;
    return status_error("%s has word embeddings but no '%s%s'; save the whole model again",
                        file->path, network->tensor_prefix, name);
}

/* Of tied tensors, a checkpoint may keep either. */
static Status read_tables(const Safetensors *file, Network *network) {
    const Family *family = network->family;
    const StoredTensor *words = find(file, network->tensor_prefix, family->words);
    if (!words && network->tied && find(file, "", TOKEN_HEAD)) {
        words = find(file, "", TOKEN_HEAD);
        network->word_table = TOKEN_HEAD;
    }
    TRY(read_rows(words, &network->words));
    if (network->words == 0)
        return STATUS_OK;
    TRY(read_other_table(file, network, family->positions, &network->positions));
    return read_other_table(file, network, family->types, &network->types);
}

static Status read_head(const Safetensors *file, const Settings *config, Network *network) {
    const StoredTensor *classifier = find(file, "", network->family->classifier);
    if (network->head == HEAD_CLASSES)
        return read_rows(classifier, &network->outputs);
    if (network->head != HEAD_NEXT_TOKEN)
        return STATUS_OK;
    network->outputs = network->words;
    if (find(file, "", TOKEN_HEAD)) {
        network->token_head = TOKEN_HEAD;
        return network->words ? STATUS_OK
                              : read_rows(find(file, "", TOKEN_HEAD), &network->outputs);
    }
    if (network->tied)
        return STATUS_OK;
    return status_error("%s has no '" TOKEN_HEAD "'; if the word table serves as that, set "
                        "\"tie_word_embeddings\": true in %s",
                        file->path, config->path);
}

static Status name_tables(Arena *arena, Network *network) {
    network->word_table =
        arena_format(arena, "%s%s", network->tensor_prefix, network->family->words);
    network->token_head = network->tied ? network->word_table : TOKEN_HEAD;
    return network->word_table ? STATUS_OK : status_out_of_memory();
}

static void settle_head(bool has_classifier, Network *network) {
    if (network->head == HEAD_UNNAMED && has_classifier)
        network->head = HEAD_CLASSES;
    if (network->head == HEAD_UNNAMED)
        network->head = network->family->decoder ? HEAD_NEXT_TOKEN : HEAD_POOLED;
}

static Status read_checkpoint(Arena *arena, const Safetensors *file, const Settings *config,
                              Network *network) {
    TRY(read_names(file, config, network));
    TRY(name_tables(arena, network));
    TRY(read_tables(file, network));
    settle_head(find(file, "", network->family->classifier) != NULL, network);
    return read_head(file, config, network);
}

Status tensors_read(Arena *arena, const char *path, const Settings *config, Network *network) {
    if (!path) {
        settle_head(false, network);
        return name_tables(arena, network);
    }
    network->checkpoint = path_name(path);
    Safetensors file;
    TRY(safetensors_open(path, &file));
    Status status = read_checkpoint(arena, &file, config, network);
    safetensors_close(&file);
    return status;
}
