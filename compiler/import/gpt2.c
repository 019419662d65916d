#include "compiler/import/family.h"

#include "dsl/limits.h"

static Status read_config(const Settings *config, Network *network) {
    TRY(family_require(config, "scale_attn_weights", true));
    TRY(family_require(config, "scale_attn_by_inverse_layer_idx", false));
    TRY(family_check_heads(config, network));
    TRY(family_read_activation(config, "activation_function", "gelu_new", network));
    network->hidden = 4 * network->width;
    network->epsilon = 1e-5;
    network->tied = true;
    TRY(settings_count(config, "n_inner", DSL_MAX_WIDTH, &network->hidden));
    TRY(settings_positive(config, "layer_norm_epsilon", &network->epsilon));
    return settings_bool(config, "tie_word_embeddings", &network->tied);
}

static void print_blocks(const Network *network, FILE *out) {
    fputs("# GPT-2 stores its matrices as [inputs, outputs].\n"
          "block dense(x, name, outputs) {\n"
          "    weight w: [x.width, outputs] = \"{name}.weight\"\n"
          "    weight b: [outputs] = \"{name}.bias\"\n"
          "    return linear(x, transpose(w), b)\n"
          "}\n\n"
          "# Part 0, 1 or 2 of one matrix: the queries, keys or values.\n"
          "block projection(x, name, part) {\n"
          "    weight w: [width, 3 * width] = \"{name}.weight\"\n"
          "    weight b: [3 * width] = \"{name}.bias\"\n"
          "    first = part * width\n"
          "    return linear(x, slice(transpose(w), first, width), slice(b, first, width))\n"
          "}\n\n",
          out);
    print_layer_norm_block(network, out);
    fprintf(out,
            "block decoder(x, name) {\n"
            "    h = norm(x, \"{name}.ln_1\")\n"
            "    q = projection(h, \"{name}.attn.c_attn\", 0)\n"
            "    k = projection(h, \"{name}.attn.c_attn\", 1)\n"
            "    v = projection(h, \"{name}.attn.c_attn\", 2)\n"
            "    mixed = attention(q, k, v, heads, causal = true)\n"
            "    x = x + dense(mixed, \"{name}.attn.c_proj\", width)\n"
            "    h = %s(dense(norm(x, \"{name}.ln_2\"), \"{name}.mlp.c_fc\", hidden))\n"
            "    return x + dense(h, \"{name}.mlp.c_proj\", width)\n"
            "}\n\n",
            network->activation);
}

static void print_head(const Network *network, FILE *out) {
    print_decoder_head(network, "ln_f", out);
}

const Family FAMILY_GPT2 = {
    .type = "gpt2",
    .title = "GPT-2",
    .stem = "GPT2",
    .prefix = "transformer.",
    .decoder = true,
    .keys = {"n_layer", "n_embd", "n_head"},
    .layers = "h",
    .probe = "attn.c_attn.weight",
    .old_norm = "ln_1.gamma",
    .words = "wte.weight",
    .positions = "wpe.weight",
    .classifier = "score.weight",
    .read = read_config,
    .print_blocks = print_blocks,
    .print_head = print_head,
};
