#include "compiler/import/family.h"

#include <string.h>
#include <strings.h>

#include "base/integers.h"

static const Family *const FAMILIES[] = {&FAMILY_BERT, &FAMILY_DISTILBERT, &FAMILY_ROBERTA,
                                         &FAMILY_GPT2, &FAMILY_LLAMA};

/* In any case, since early Llamas wrote LLaMA. */
static bool has_stem(const char *architecture, const Family *family) {
    return strncasecmp(architecture, family->stem, strlen(family->stem)) == 0;
}

/* The oldest configs name neither a type nor an architecture. RoBERTa's differ from BERT's in
 * having one token type, and two positions more than a round number. */
static Status infer_family(const Settings *config, const Family **family) {
    *family = &FAMILY_BERT;
    if (settings_has(config, FAMILY_GPT2.keys.width))
        *family = &FAMILY_GPT2;
    if (settings_has(config, FAMILY_DISTILBERT.keys.layers))
        *family = &FAMILY_DISTILBERT;
    if (settings_has(config, "rms_norm_eps"))
        *family = &FAMILY_LLAMA;
    if (json_number_value(json_object_get(config->root, "type_vocab_size")) != 1)
        return STATUS_OK;
    uint32_t positions = 1;
    TRY(settings_count(config, "max_position_embeddings", UINT32_MAX, &positions));
    *family = &FAMILY_ROBERTA;
    if (positions > 2 && is_power_of_two(positions - 2))
        return STATUS_OK;
    return status_error("%s has no model_type, and its type_vocab_size of 1 suggests 'roberta'; "
                        "add \"model_type\": \"roberta\" or \"bert\"",
                        config->path);
}

static Status find_family(const Settings *config, const char *architecture, const Family **family) {
    const char *type = NULL;
    TRY(settings_string(config, "model_type", &type));
    if (!type && !architecture)
        return infer_family(config, family);
    for (size_t i = 0; i < COUNT_OF(FAMILIES); i++) {
        *family = FAMILIES[i];
        if (type ? strcmp(type, FAMILIES[i]->type) == 0 : has_stem(architecture, FAMILIES[i]))
            return STATUS_OK;
    }
    return status_error("%s: the %s '%s' is not supported; import takes bert, distilbert, roberta, "
                        "gpt2 and llama, and other models can be written in the model language",
                        config->path, type ? "model type" : "architecture",
                        type ? type : architecture);
}

/* The heads that only pre-training uses are left out, as transformers' AutoModel does. */
static Status find_head(const Settings *config, const char *architecture, Network *network) {
    static const struct {
        const char *ending;
        Head of_encoder, of_decoder;
    } HEADS[] = {
        {"Model", HEAD_POOLED, HEAD_POOLED},
        {"ForSequenceClassification", HEAD_CLASSES, HEAD_CLASSES},
        {"ForMaskedLM", HEAD_POOLED, HEAD_UNNAMED},
        {"ForPreTraining", HEAD_POOLED, HEAD_UNNAMED},
        {"LMHeadModel", HEAD_UNNAMED, HEAD_NEXT_TOKEN},
        {"ForCausalLM", HEAD_UNNAMED, HEAD_NEXT_TOKEN},
    };
    const Family *family = network->family;
    for (size_t i = 0; i < COUNT_OF(HEADS) && has_stem(architecture, family); i++)
        if (strcmp(architecture + strlen(family->stem), HEADS[i].ending) == 0)
            network->head = family->decoder ? HEADS[i].of_decoder : HEADS[i].of_encoder;
    if (network->head != HEAD_UNNAMED)
        return STATUS_OK;
    return status_error("%s: the architecture '%s' is not supported; import takes %sModel%s and "
                        "%sForSequenceClassification, and other heads can be written in the model "
                        "language",
                        config->path, architecture, family->stem,
                        family->decoder ? ", the language model" : "", family->stem);
}

Status family_identify(const Settings *config, Network *network) {
    const char *architecture =
        json_string_value(json_array_get(json_object_get(config->root, "architectures"), 0));
    TRY(find_family(config, architecture, &network->family));
    return architecture ? find_head(config, architecture, network) : STATUS_OK;
}

Status family_read_activation(const Settings *config, const char *key, const char *otherwise,
                              Network *network) {
    static const char *const NAMES[][2] = {
        {"gelu", "gelu"},           {"gelu_python", "gelu"},
        {"gelu_new", "gelu_tanh"},  {"gelu_pytorch_tanh", "gelu_tanh"},
        {"gelu_fast", "gelu_tanh"}, {"relu", "relu"},
        {"silu", "silu"},           {"swish", "silu"},
    };
    const char *name = otherwise;
    TRY(settings_string(config, key, &name));
    for (size_t i = 0; i < COUNT_OF(NAMES); i++) {
        network->activation = NAMES[i][1];
        if (strcmp(name, NAMES[i][0]) == 0)
            return STATUS_OK;
    }
    return status_error("%s: the activation '%s' is not supported; use a model whose %s is gelu, "
                        "gelu_new, relu or silu",
                        config->path, name, key);
}

Status family_require(const Settings *config, const char *key, bool usual) {
    bool value = usual;
    TRY(settings_bool(config, key, &value));
    if (value == usual)
        return STATUS_OK;
    return status_error("%s sets %s to %s, which is not supported; such a model must be written in "
                        "the model language",
                        config->path, key, value ? "true" : "false");
}

Status family_check_heads(const Settings *config, const Network *network) {
    const Family *family = network->family;
    if (network->width % network->heads == 0)
        return STATUS_OK;
    return status_error("%s: %s (%u) does not divide %s (%u)", config->path, family->keys.heads,
                        network->heads, family->keys.width, network->width);
}
