#include "compiler/import/bert.h"

#include <string.h>

#include "base/integers.h"
#include "base/path.h"
#include "base/safetensors.h"
#include "dsl/limits.h"

#define CLASSIFIER "BertForSequenceClassification"

/* NULL if the config names none. */
static const char *architecture(const Settings *config) {
    return json_string_value(json_array_get(json_object_get(config->root, "architectures"), 0));
}

static Status check_architecture(const Settings *config) {
    /* The heads that only pre-training uses are left out, as transformers' AutoModel does. */
    static const char *const KNOWN[] = {CLASSIFIER, "BertModel", "BertForMaskedLM",
                                        "BertForPreTraining"};
    const char *type = "bert", *name = architecture(config);
    TRY(settings_string(config, "model_type", &type));
    if (strcmp(type, "bert") != 0)
        return status_error("%s: the model type '%s' is not supported; import takes 'bert', and "
                            "other models can be written in the model language",
                            config->path, type);
    for (size_t i = 0; name && i < COUNT_OF(KNOWN); i++)
        if (strcmp(name, KNOWN[i]) == 0)
            return STATUS_OK;
    if (name)
        return status_error("%s: the architecture '%s' is not supported; import takes BertModel "
                            "and " CLASSIFIER,
                            config->path, name);
    return STATUS_OK;
}

/* The oldest configs name no family. RoBERTa's differ from BERT's in having one token type. */
static Status check_unnamed_family(const Settings *config) {
    if (json_object_get(config->root, "model_type") || architecture(config) ||
        json_integer_value(json_object_get(config->root, "type_vocab_size")) != 1)
        return STATUS_OK;
    return status_error("%s has no model_type, and its type_vocab_size of 1 suggests 'roberta', "
                        "which is not supported; if it is a BERT, add \"model_type\": \"bert\"",
                        config->path);
}

static Status check_variant(const Settings *config) {
    const char *activation = "gelu", *positions = "absolute";
    bool decoder = false;
    TRY(settings_string(config, "hidden_act", &activation));
    TRY(settings_string(config, "position_embedding_type", &positions));
    TRY(settings_bool(config, "is_decoder", &decoder));
    if (strcmp(activation, "gelu") != 0 && strcmp(activation, "gelu_python") != 0)
        return status_error("%s: the activation '%s' is not supported; hidden_act must be 'gelu'",
                            config->path, activation);
    if (strcmp(positions, "absolute") != 0)
        return status_error("%s: the position_embedding_type '%s' is not supported; it must be "
                            "'absolute'",
                            config->path, positions);
    if (decoder)
        return status_error("%s sets is_decoder, and causal attention is not supported",
                            config->path);
    return STATUS_OK;
}

static Status read_sizes(const Settings *config, Bert *bert) {
    TRY(settings_count(config, "num_hidden_layers", DSL_MAX_REPEAT, &bert->layers));
    TRY(settings_count(config, "hidden_size", DSL_MAX_WIDTH, &bert->width));
    TRY(settings_count(config, "num_attention_heads", bert->width, &bert->heads));
    TRY(settings_count(config, "intermediate_size", DSL_MAX_WIDTH, &bert->hidden));
    if (bert->width % bert->heads)
        return status_error("%s: num_attention_heads (%u) does not divide hidden_size (%u)",
                            config->path, bert->heads, bert->width);
    bert->epsilon = 1e-12;
    return settings_positive(config, "layer_norm_eps", &bert->epsilon);
}

static const StoredTensor *find(const Safetensors *file, const char *prefix, const char *name) {
    char full[128];
    snprintf(full, sizeof full, "%s%s", prefix, name);
    return safetensors_find(file, full);
}

/* Leaves `rows` as it is for a tensor that is absent. */
static Status read_rows(const Safetensors *file, const StoredTensor *tensor, uint32_t *rows) {
    if (!tensor)
        return STATUS_OK;
    const Shape *shape = &tensor->shape;
    if (shape->rank != 2 || shape->sizes[0] == 0 || shape->sizes[0] > DSL_MAX_WIDTH)
        return status_error("%s: '%s' is %s, but must be a matrix of 1 to %d rows", file->path,
                            tensor->name, shape_text(shape).text, DSL_MAX_WIDTH);
    *rows = (uint32_t)shape->sizes[0];
    return STATUS_OK;
}

static Status read_table_sizes(const Safetensors *file, Bert *bert) {
    const char *prefix = bert->tensor_prefix;
    TRY(read_rows(file, find(file, prefix, "embeddings.word_embeddings.weight"), &bert->words));
    if (bert->words == 0)
        return STATUS_OK;
    TRY(read_rows(file, find(file, prefix, "embeddings.position_embeddings.weight"),
                  &bert->positions));
    TRY(read_rows(file, find(file, prefix, "embeddings.token_type_embeddings.weight"),
                  &bert->types));
    if (bert->positions == 0 || bert->types == 0)
        return status_error("%s has word embeddings but no '%sembeddings.%s_embeddings.weight'",
                            file->path, prefix, bert->positions ? "token_type" : "position");
    return STATUS_OK;
}

static Status read_tensor_names(const Safetensors *file, const Settings *config, Bert *bert) {
    static const char PROBE[] = "encoder.layer.0.attention.self.query.weight";
    if (!find(file, bert->tensor_prefix, PROBE))
        bert->tensor_prefix = "";
    if (!find(file, bert->tensor_prefix, PROBE))
        return status_error("%s holds no BERT encoder: it lacks '%s', with or without 'bert.'",
                            file->path, PROBE);
    if (find(file, bert->tensor_prefix, "encoder.layer.0.output.LayerNorm.gamma")) {
        bert->norm_weight = "gamma";
        bert->norm_bias = "beta";
    }
    char beyond[64];
    snprintf(beyond, sizeof beyond, "encoder.layer.%u.attention.self.query.weight", bert->layers);
    if (find(file, bert->tensor_prefix, beyond))
        return status_error("%s has more layers than the %u of num_hidden_layers in %s", file->path,
                            bert->layers, config->path);
    if (bert->classes > 0 || !architecture(config))
        TRY(read_rows(file, find(file, "", "classifier.weight"), &bert->classes));
    return read_table_sizes(file, bert);
}

static Status read_checkpoint(Arena *arena, const char *folder, const Settings *config,
                              Bert *bert) {
    const char *path;
    TRY(folder_find_checkpoint(arena, folder, &path));
    if (!path)
        return STATUS_OK;
    bert->checkpoint = path_name(path);
    Safetensors file;
    TRY(safetensors_open(path, &file));
    Status status = read_tensor_names(&file, config, bert);
    safetensors_close(&file);
    return status;
}

/* The checkpoint, if there is one, has the last word. */
static Status read_class_count(const Settings *config, Bert *bert) {
    if (!architecture(config) || strcmp(architecture(config), CLASSIFIER) != 0)
        return STATUS_OK;
    bert->classes = (uint32_t)json_object_size(json_object_get(config->root, "id2label"));
    if (bert->classes > 0)
        return STATUS_OK;
    bert->classes = 2;
    return settings_count(config, "num_labels", DSL_MAX_WIDTH, &bert->classes);
}

static Status read_folder(Arena *arena, const char *folder, const Settings *config, Bert *bert) {
    if (!config->root)
        return status_error("%s has no config.json, so it is no Hugging Face model folder", folder);
    TRY(check_architecture(config));
    TRY(check_unnamed_family(config));
    TRY(check_variant(config));
    TRY(read_sizes(config, bert));
    TRY(read_class_count(config, bert));
    TRY(read_checkpoint(arena, folder, config, bert));
    if (bert->words > 0)
        TRY(folder_read_tokenizer(arena, folder, &bert->tokenizer));
    if (bert->classes == 0)
        return folder_read_pooling(arena, folder, &bert->pooling);
    /* A single output is a regression, which has no label. */
    return bert->classes > 1 ? folder_read_labels(arena, config, bert->classes, &bert->labels)
                             : STATUS_OK;
}

Status bert_read(Arena *arena, const char *folder, Bert *bert) {
    *bert = (Bert){.tensor_prefix = "bert.", .norm_weight = "weight", .norm_bias = "bias"};
    Settings config;
    Status status = settings_open(arena, folder, "config.json", JSON_OBJECT, &config);
    if (!status)
        status = read_folder(arena, folder, &config, bert);
    settings_close(&config);
    return status;
}
