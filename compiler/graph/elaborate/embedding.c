/* The embedding section: the tokenizer and the tables that the client runs. */
#include "compiler/graph/elaborate/elaborator.h"

#include "base/json.h"
#include "base/path.h"

static Status read_tokenizer(Elaborator *elaborator, const Scope *settings, DraftEmbedding *draft) {
    const Value *vocabulary = scope_value(settings, "vocabulary");
    const Value *lowercase = scope_value(settings, "lowercase");
    const Value *strip_accents = scope_value(settings, "strip_accents");
    draft->casing_given = lowercase || strip_accents;
    if (!vocabulary && draft->casing_given)
        return location_error((lowercase ? lowercase : strip_accents)->location,
                              "give the embedding a vocabulary, or remove the setting",
                              "casing applies to a vocabulary, and there is none");
    if (!vocabulary)
        return STATUS_OK;
    draft->vocabulary_location = vocabulary->location;
    TRY(value_path(elaborator, vocabulary, "vocabulary", &draft->vocabulary));
    draft->casing.lowercase = true;
    TRY(value_boolean(lowercase, "lowercase", &draft->casing.lowercase));
    draft->casing.strip_accents = draft->casing.lowercase;
    return value_boolean(strip_accents, "strip_accents", &draft->casing.strip_accents);
}

static Status read_positions(const Scope *settings, uint32_t width, DraftEmbedding *draft) {
    const Value *first = scope_value(settings, "first_position");
    TRY(value_weight(scope_value(settings, "positions"), "positions", 2, width, &draft->positions));
    if (draft->positions)
        return value_integer(first, "first_position", 0,
                             (uint32_t)draft->positions->shape.sizes[0] - 1,
                             &draft->first_position);
    return first ? location_error(first->location, "declare positions too",
                                  "the embedding has a first_position but no positions")
                 : STATUS_OK;
}

static Status read_tables(const Scope *settings, DraftEmbedding *draft) {
    const Value *words = scope_value(settings, "words");
    TRY(value_expect(words, VALUE_WEIGHT, "words"));
    uint32_t width = (uint32_t)words->weight->shape.sizes[words->weight->shape.rank - 1];
    TRY(value_weight(words, "words", 2, width, &draft->words));
    TRY(read_positions(settings, width, draft));
    TRY(value_weight(scope_value(settings, "types"), "types", 2, width, &draft->types));
    TRY(value_weight(scope_value(settings, "norm_weight"), "norm_weight", 1, width,
                     &draft->norm_weight));
    TRY(value_weight(scope_value(settings, "norm_bias"), "norm_bias", 1, width, &draft->norm_bias));
    if (draft->norm_bias && !draft->norm_weight)
        return location_error(draft->norm_bias->location, "declare norm_weight too",
                              "the embedding has a norm_bias but no norm_weight");
    draft->epsilon = DEFAULT_EPSILON;
    return value_positive(scope_value(settings, "epsilon"), "epsilon", &draft->epsilon);
}

Status read_embedding_section(Elaborator *elaborator, const Ast *section) {
    static const char *const KNOWN[] = {
        "vocabulary", "lowercase",   "strip_accents", "words",   "positions",  "first_position",
        "types",      "norm_weight", "norm_bias",     "epsilon", "next_token", NULL};
    DraftEmbedding *draft = &elaborator->draft_embedding;
    Scope settings;
    TRY(read_settings(elaborator, section, KNOWN, &settings));
    if (!scope_find(&settings, "words"))
        return location_error(section->location, "give it weight words: [count, width]",
                              "an embedding needs 'words'");
    TRY(read_tokenizer(elaborator, &settings, draft));
    TRY(value_boolean(scope_value(&settings, "next_token"), "next_token", &draft->next_token));
    return read_tables(&settings, draft);
}

static Status check_next_token(const Elaborator *elaborator) {
    const GraphNode *output = &elaborator->nodes[elaborator->output_node].node;
    uint64_t words = elaborator->draft_embedding.words->shape.sizes[0];
    if (elaborator->labels)
        return location_error(elaborator->labels->location, "keep only one of them",
                              "the embedding's next_token labels the output already");
    if (!output->pooled || output->width != words)
        return location_error(elaborator->output->location,
                              "output a logit for each word from pool_last, or remove next_token",
                              "next_token needs a pooled output of width %u", (uint32_t)words);
    return STATUS_OK;
}

Status check_embedding(const Elaborator *elaborator) {
    const DraftEmbedding *draft = &elaborator->draft_embedding;
    uint32_t width = elaborator->nodes[0].node.width, tokens = elaborator->model->graph.tokens;
    if (draft->words->shape.sizes[1] != width)
        return location_error(draft->words->location, "give both the same width",
                              "the embedding has width %u, but the input has width %u",
                              (uint32_t)draft->words->shape.sizes[1], width);
    uint32_t rows =
        draft->positions ? (uint32_t)draft->positions->shape.sizes[0] - draft->first_position : 0;
    if (elaborator->checkpoint && draft->positions && rows < tokens)
        return location_error(draft->positions->location,
                              elaborator->tokens_override ? "lower --tokens"
                                                          : "give the input fewer tokens",
                              "the position table has %u rows%s, too few for %u tokens", rows,
                              draft->first_position ? " in use" : "", tokens);
    return draft->next_token ? check_next_token(elaborator) : STATUS_OK;
}

static Status load_tokenizer(Arena *arena, const DraftEmbedding *draft,
                             const Tokenizer **tokenizer) {
    if (!path_has_extension(draft->vocabulary, ".json"))
        return tokenizer_load(arena, draft->vocabulary, draft->casing, tokenizer);
    json_t *root;
    TRY(json_file_read(draft->vocabulary, &root));
    Status status =
        tokenizer_from_json(arena, root, draft->casing_given ? &draft->casing : NULL, tokenizer);
    json_decref(root);
    return status_context(status, "%s", draft->vocabulary);
}

/* An id that has no text is labelled with its number. */
static Status label_with_tokens(Model *model) {
    const Embedding *embedding = &model->embedding;
    model->label_count = embedding->words;
    ARENA_NEW(&model->arena, model->labels, embedding->words);
    for (uint32_t id = 0; id < embedding->words; id++) {
        const char *text =
            embedding->tokenizer ? tokenizer_spell(embedding->tokenizer, &model->arena, id) : "";
        model->labels[id] = text && !*text ? arena_format(&model->arena, "%u", id) : text;
        if (!model->labels[id])
            return status_out_of_memory();
    }
    return STATUS_OK;
}

Status finish_embedding(Elaborator *elaborator) {
    const DraftEmbedding *draft = &elaborator->draft_embedding;
    Model *model = elaborator->model;
    Embedding *embedding = &model->embedding;
    if (draft->first_position) {
        embedding->position += (size_t)draft->first_position * embedding->width;
        embedding->positions -= draft->first_position;
    }
    if (draft->vocabulary) {
        TRY(locate(load_tokenizer(&model->arena, draft, &embedding->tokenizer),
                   draft->vocabulary_location,
                   "name a vocab.txt or tokenizer.json, by a path from this file's folder; or "
                   "remove the line, and use --ids"));
        TRY(locate(embedding_check(embedding), draft->vocabulary_location,
                   "use the vocabulary that the tables were trained with"));
    }
    return draft->next_token ? label_with_tokens(model) : STATUS_OK;
}
