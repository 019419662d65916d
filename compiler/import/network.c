#include "compiler/import/network.h"

#include "base/file.h"
#include "base/path.h"
#include "compiler/import/family.h"
#include "compiler/import/folder.h"
#include "dsl/limits.h"

static Status read_sizes(const Settings *config, Network *network) {
    const Family *family = network->family;
    if (settings_has(config, "quantization_config"))
        return status_error("%s has a quantization_config, and quantised weights are not "
                            "supported; use the model's float checkpoint",
                            config->path);
    TRY(settings_count(config, family->keys.layers, DSL_MAX_REPEAT, &network->layers));
    TRY(settings_count(config, family->keys.width, DSL_MAX_WIDTH, &network->width));
    TRY(settings_count(config, family->keys.heads, network->width, &network->heads));
    return family->read(config, network);
}

/* For a head whose size no checkpoint has settled. */
static Status read_output_count(const Settings *config, Network *network) {
    if (network->head == HEAD_NEXT_TOKEN)
        return settings_count(config, "vocab_size", DSL_MAX_WIDTH, &network->outputs);
    network->outputs = (uint32_t)json_object_size(json_object_get(config->root, "id2label"));
    if (network->outputs > 0)
        return STATUS_OK;
    network->outputs = 2;
    return settings_count(config, "num_labels", DSL_MAX_WIDTH, &network->outputs);
}

static Status finish_head(Arena *arena, const Settings *config, Network *network) {
    if (network->head == HEAD_POOLED) {
        if (network->pooling.mode == POOLING_UNNAMED)
            network->pooling.mode = network->family->decoder ? POOLING_LAST : POOLING_MEAN;
        return STATUS_OK;
    }
    network->pooling = (Pooling){0};
    if (network->outputs == 0)
        TRY(read_output_count(config, network));
    /* A single output is a regression, which has no label. */
    if (network->head == HEAD_CLASSES && network->outputs > 1)
        return folder_read_labels(arena, config, network->outputs, &network->labels);
    return STATUS_OK;
}

static Status refuse_without_config(Arena *arena, const char *folder) {
    const char *adapter = path_join(arena, folder, "adapter_config.json");
    if (adapter && file_exists(adapter))
        return status_error("%s holds only an adapter; merge it into its base model with "
                            "merge_and_unload(), and save that",
                            folder);
    return status_error("%s has no config.json, so it is no Hugging Face model folder; give the "
                        "folder that save_pretrained wrote",
                        folder);
}

static Status read_folder(Arena *arena, const Settings *config, Network *network) {
    if (!config->root)
        return refuse_without_config(arena, network->folder);
    TRY(family_identify(config, network));
    const Family *family = network->family;
    network->tensor_prefix = family->prefix;
    if (network->pooling.mode != POOLING_UNNAMED && network->head != HEAD_CLASSES)
        network->head = HEAD_POOLED;
    TRY(read_sizes(config, network));
    const char *checkpoint;
    TRY(folder_find_checkpoint(arena, network->folder, &checkpoint));
    TRY(tensors_read(arena, checkpoint, config, network));
    if (network->words > 0)
        TRY(tokenizer_files_read(arena, network->folder, config,
                                 family == &FAMILY_BERT || family == &FAMILY_DISTILBERT,
                                 &network->tokenizer));
    return finish_head(arena, config, network);
}

Status network_read(Arena *arena, const char *folder, Network *network) {
    *network = (Network){.norm_weight = "weight", .norm_bias = "bias"};
    TRY(pooling_read(arena, folder, &network->pooling, &network->folder));
    Settings config;
    Status status = settings_open(arena, network->folder, "config.json", JSON_OBJECT, &config);
    if (!status)
        status = read_folder(arena, &config, network);
    settings_close(&config);
    return status;
}
