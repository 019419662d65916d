#include "compiler/import/family.h"

#include <string.h>

#include "dsl/limits.h"

/* `rope` is the config itself, or the object under one of the keys that have held these. */
static Status read_rope(const Settings *rope, bool nested, Network *network) {
    const char *type = "default";
    double fraction = 1;
    if (nested) {
        TRY(settings_string(rope, "type", &type));
        TRY(settings_string(rope, "rope_type", &type));
    }
    TRY(settings_positive(rope, "partial_rotary_factor", &fraction));
    if (strcmp(type, "default") != 0 || fraction != 1)
        return status_error("%s: rotary positions of the type '%s' are not supported; use a model "
                            "without rope_scaling or partial_rotary_factor",
                            rope->path, fraction != 1 ? "partial" : type);
    return settings_positive(rope, "rope_theta", &network->llama.theta);
}

static Status read_positions(const Settings *config, Network *network) {
    Settings scaling = {config->path, json_object_get(config->root, "rope_scaling")};
    Settings parameters = {config->path, json_object_get(config->root, "rope_parameters")};
    network->llama.theta = 10000;
    TRY(read_rope(config, false, network));
    TRY(read_rope(&scaling, true, network));
    return read_rope(&parameters, true, network);
}

static Status read_heads(const Settings *config, Network *network) {
    if (!settings_has(config, "head_dim"))
        TRY(family_check_heads(config, network));
    network->llama.head_width = network->width / network->heads;
    network->llama.kv_heads = network->heads;
    TRY(settings_count(config, "head_dim", DSL_MAX_WIDTH / network->heads,
                       &network->llama.head_width));
    TRY(settings_count(config, "num_key_value_heads", network->heads, &network->llama.kv_heads));
    if (network->heads % network->llama.kv_heads == 0)
        return STATUS_OK;
    return status_error("%s: num_key_value_heads (%u) does not divide num_attention_heads (%u)",
                        config->path, network->llama.kv_heads, network->heads);
}

static Status read_config(const Settings *config, Network *network) {
    TRY(read_heads(config, network));
    TRY(read_positions(config, network));
    TRY(family_read_activation(config, "hidden_act", "silu", network));
    TRY(settings_count(config, "intermediate_size", DSL_MAX_WIDTH, &network->hidden));
    network->epsilon = 1e-6;
    TRY(settings_positive(config, "rms_norm_eps", &network->epsilon));
    TRY(settings_bool(config, "attention_bias", &network->llama.attention_bias));
    TRY(settings_bool(config, "mlp_bias", &network->llama.mlp_bias));
    return settings_bool(config, "tie_word_embeddings", &network->tied);
}

static void print_blocks(const Network *network, FILE *out) {
    fprintf(out, "const kv_heads = %u\nconst head_width = %u\nconst theta = %.15g\n\n",
            network->llama.kv_heads, network->llama.head_width, network->llama.theta);
    print_dense_block("projection", network->llama.attention_bias, out);
    print_dense_block("dense", network->llama.mlp_bias, out);
    fprintf(out,
            "block norm(x, name) {\n"
            "    weight w: [x.width] = \"{name}.weight\"\n"
            "    return rms_norm(x, w, epsilon)\n"
            "}\n\n"
            "block rotated(x, name, count) {\n"
            "    return rotary(projection(x, name, count * head_width), count, base = theta)\n"
            "}\n\n"
            "block decoder(x, name) {\n"
            "    h = norm(x, \"{name}.input_layernorm\")\n"
            "    q = rotated(h, \"{name}.self_attn.q_proj\", heads)\n"
            "    k = rotated(h, \"{name}.self_attn.k_proj\", kv_heads)\n"
            "    v = projection(h, \"{name}.self_attn.v_proj\", kv_heads * head_width)\n"
            "    mixed = attention(q, k, v, heads, causal = true)\n"
            "    x = x + projection(mixed, \"{name}.self_attn.o_proj\", width)\n"
            "    h = norm(x, \"{name}.post_attention_layernorm\")\n"
            "    gate = %s(dense(h, \"{name}.mlp.gate_proj\", hidden))\n"
            "    h = gate * dense(h, \"{name}.mlp.up_proj\", hidden)\n"
            "    return x + dense(h, \"{name}.mlp.down_proj\", width)\n"
            "}\n\n",
            network->activation);
}

static void print_head(const Network *network, FILE *out) {
    print_decoder_head(network, "norm", out);
}

const Family FAMILY_LLAMA = {
    .type = "llama",
    .title = "Llama",
    .stem = "Llama",
    .prefix = "model.",
    .decoder = true,
    .keys = {"num_hidden_layers", "hidden_size", "num_attention_heads"},
    .layers = "layers",
    .probe = "self_attn.q_proj.weight",
    .words = "embed_tokens.weight",
    .classifier = "score.weight",
    .read = read_config,
    .print_blocks = print_blocks,
    .print_head = print_head,
};
