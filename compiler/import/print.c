/* The parts of a model file that all families share. */
#include "compiler/import/family.h"

#include <string.h>

enum {
    LABELS_A_LINE = 4
};

/* Text from the user's files stays text inside a string. */
static void print_quoted(const char *first, const char *second, FILE *out) {
    static const char SPECIAL[] = "\\\"{}\n\t\r";
    static const char ESCAPED[] = "\\\"{}ntr";
    const char *const parts[] = {first, second};
    fputc('"', out);
    for (size_t i = 0; i < 2; i++) {
        for (const char *at = parts[i]; *at; at++) {
            const char *special = strchr(SPECIAL, *at);
            if (special)
                fputc('\\', out);
            fputc(special ? ESCAPED[special - SPECIAL] : *at, out);
        }
    }
    fputc('"', out);
}

static void print_heading(const Network *network, const char *prefix, FILE *out) {
    const Family *family = network->family;
    const char *role = family->decoder ? "decoder" : "encoder";
    fprintf(out, "# A %s %s, written by aegisc import.\n", family->title,
            network->head == HEAD_CLASSES ? "classifier" : role);
    if (network->checkpoint) {
        fputs("checkpoint ", out);
        print_quoted(prefix, network->checkpoint, out);
        fputc('\n', out);
    } else {
        fputs("# It has no checkpoint, so it is shape-only: it compiles, but it cannot run.\n",
              out);
    }
    fprintf(out,
            "\nconst layers = %u\nconst width = %u\nconst heads = %u\nconst hidden = %u\n"
            "const epsilon = %.15g\n\n",
            network->layers, network->width, network->heads, network->hidden, network->epsilon);
}

static void print_tokenizer(const FolderTokenizer *tokenizer, const char *prefix, FILE *out) {
    if (!tokenizer->file) {
        fputs("    # Without a vocabulary, it takes --ids but no text.\n", out);
        return;
    }
    fputs("    vocabulary = ", out);
    print_quoted(prefix, tokenizer->file, out);
    fputc('\n', out);
    if (!tokenizer->is_wordpiece)
        return;
    TokenizerOptions casing = tokenizer->casing;
    fprintf(out, "    lowercase = %s\n", casing.lowercase ? "true" : "false");
    if (casing.strip_accents != casing.lowercase)
        fprintf(out, "    strip_accents = %s\n", casing.strip_accents ? "true" : "false");
}

static void print_embedding(const Network *network, const char *prefix, FILE *out) {
    const Family *family = network->family;
    const char *tensors = network->tensor_prefix;
    fputs("# The client runs this part, in the clear.\nembedding {\n", out);
    print_tokenizer(&network->tokenizer, prefix, out);
    fprintf(out, "    weight words: [%u, width] = \"%s\"\n", network->words, network->word_table);
    if (family->positions)
        fprintf(out, "    weight positions: [%u, width] = \"%s%s\"\n", network->positions, tensors,
                family->positions);
    if (network->first_position)
        fprintf(out, "    first_position = %u\n", network->first_position);
    if (family->types)
        fprintf(out, "    weight types: [%u, width] = \"%s%s\"\n", network->types, tensors,
                family->types);
    if (family->embedding_norm)
        fprintf(out,
                "    weight norm_weight: [width] = \"%s%s.%s\"\n"
                "    weight norm_bias: [width] = \"%s%s.%s\"\n"
                "    epsilon = epsilon\n",
                tensors, family->embedding_norm, network->norm_weight, tensors,
                family->embedding_norm, network->norm_bias);
    if (network->head == HEAD_NEXT_TOKEN)
        fputs("    next_token = true\n", out);
    fputs("}\n\n", out);
}

void print_dense_block(const char *name, bool bias, FILE *out) {
    fprintf(out,
            "block %s(x, name, outputs) {\n"
            "    weight w: [outputs, x.width] = \"{name}.weight\"\n"
            "%s"
            "    return linear(x, w%s)\n"
            "}\n\n",
            name, bias ? "    weight b: [outputs] = \"{name}.bias\"\n" : "", bias ? ", b" : "");
}

void print_layer_norm_block(const Network *network, FILE *out) {
    fprintf(out,
            "block norm(x, name) {\n"
            "    weight w: [x.width] = \"{name}.%s\"\n"
            "    weight b: [x.width] = \"{name}.%s\"\n"
            "    return layer_norm(x, w, b, epsilon)\n"
            "}\n\n",
            network->norm_weight, network->norm_bias);
}

/* Taking the last token before the norm gives the same, for less work. */
void print_decoder_head(const Network *network, const char *final_norm, FILE *out) {
    const char *prefix = network->tensor_prefix;
    if (network->head == HEAD_POOLED) {
        fprintf(out, "output %s(norm(x, \"%s%s\"))\n", pooling_operation(network->pooling.mode),
                prefix, final_norm);
        return;
    }
    fprintf(out,
            "weight head: [%u, width] = \"%s\"\n"
            "output linear(norm(pool_last(x), \"%s%s\"), head)\n",
            network->outputs,
            network->head == HEAD_CLASSES ? network->family->classifier : network->token_head,
            prefix, final_norm);
}

static void print_labels(const Network *network, FILE *out) {
    fputs("labels ", out);
    for (uint32_t i = 0; i < network->outputs; i++) {
        if (i > 0)
            fputs(i % LABELS_A_LINE ? ", " : ",\n       ", out);
        print_quoted(network->labels[i], "", out);
    }
    fputc('\n', out);
}

void network_print(const Network *network, const char *prefix, uint32_t tokens, FILE *out) {
    const Family *family = network->family;
    print_heading(network, prefix, out);
    if (network->words > 0)
        print_embedding(network, prefix, out);
    family->print_blocks(network, out);
    fprintf(out,
            "input x: [%u, width]\n"
            "repeat layers as layer {\n"
            "    x = %s(x, \"%s%s.{layer}\")\n"
            "}\n",
            tokens, family->decoder ? "decoder" : "encoder", network->tensor_prefix,
            family->layers);
    if (network->pooling.normalized)
        fputs("# The original then scales this vector to length 1, which changes no cosine.\n",
              out);
    if (network->head == HEAD_POOLED && !family->decoder)
        fprintf(out, "output %s(x)\n", pooling_operation(network->pooling.mode));
    else
        family->print_head(network, out);
    if (network->labels)
        print_labels(network, out);
}
