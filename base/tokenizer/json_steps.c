/* Recognises the steps around a tokenizer.json's model. What is not recognised exactly is refused,
 * since it would give other ids. */
#include "base/tokenizer/parts.h"

#include <string.h>

#define LLAMA3_PATTERN                                                                             \
    "(?i:'s|'t|'re|'ve|'m|'ll|'d)|[^\\r\\n\\p{L}\\p{N}]?\\p{L}+|\\p{N}{1,3}|"                      \
    " ?[^\\s\\p{L}\\p{N}]+[\\r\\n]*|\\s*[\\r\\n]+|\\s+(?!\\S)|\\s+"

const char *json_field_text(const json_t *object, const char *key) {
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

bool json_field_flag(const json_t *object, const char *key, bool otherwise) {
    const json_t *value = json_object_get(object, key);
    return json_is_boolean(value) ? json_is_true(value) : otherwise;
}

bool json_id(const json_t *value, int32_t *id) {
    double number = json_number_value(value);
    bool valid = json_is_number(value) && number >= 0 && number < VOCABULARY_MAX_ENTRIES;
    *id = valid ? (int32_t)number : 0;
    return valid && *id == number;
}

static bool has_text(const json_t *object, const char *key, const char *text) {
    return strcmp(json_field_text(object, key), text) == 0;
}

static bool has_type(const json_t *step, const char *type) {
    return has_text(step, "type", type);
}

/* A stage is null, one step, or a sequence of them. */
typedef struct {
    const char *name;
    const json_t *only, *list;
    size_t count;
} Stage;

static Stage find_stage(const json_t *root, const char *name, const char *list_key) {
    const json_t *stage = json_object_get(root, name);
    if (!has_type(stage, "Sequence"))
        return (Stage){name, .only = stage, .count = stage && !json_is_null(stage)};
    const json_t *list = json_object_get(stage, list_key);
    return (Stage){name, .list = list, .count = json_array_size(list)};
}

static const json_t *step_at(Stage stage, size_t index) {
    return stage.list || index > 0 ? json_array_get(stage.list, index) : stage.only;
}

static Status unsupported(Stage stage) {
    return status_error("this %s ('%s'%s) is not supported with this kind of model", stage.name,
                        stage.count ? json_field_text(step_at(stage, 0), "type") : "null",
                        stage.count > 1 ? " and more" : "");
}

Status json_read_bert_steps(const json_t *root, Tokenizer *tokenizer) {
    Stage normalizer = find_stage(root, "normalizer", "normalizers");
    Stage splitter = find_stage(root, "pre_tokenizer", "pretokenizers");
    const json_t *step = step_at(normalizer, 0);
    if (normalizer.count != 1 || !has_type(step, "BertNormalizer"))
        return unsupported(normalizer);
    if (!json_field_flag(step, "clean_text", true) ||
        !json_field_flag(step, "handle_chinese_chars", true))
        return status_error("turning off clean_text or handle_chinese_chars is not supported");
    if (splitter.count != 1 || !has_type(step_at(splitter, 0), "BertPreTokenizer"))
        return unsupported(splitter);
    bool lowercase = json_field_flag(step, "lowercase", true);
    tokenizer->scheme = SCHEME_WORDPIECE;
    tokenizer->casing =
        (TokenizerOptions){lowercase, json_field_flag(step, "strip_accents", lowercase)};
    return STATUS_OK;
}

static bool marks_spaces(Stage normalizer) {
    const json_t *prepend = step_at(normalizer, 0), *replace = step_at(normalizer, 1);
    return normalizer.count == 2 && has_type(prepend, "Prepend") &&
           has_text(prepend, "prepend", SPACE_MARK) && has_type(replace, "Replace") &&
           has_text(json_object_get(replace, "pattern"), "String", " ") &&
           has_text(replace, "content", SPACE_MARK);
}

static bool read_metaspace(const json_t *step, Tokenizer *tokenizer) {
    tokenizer->scheme = SCHEME_SPACES;
    tokenizer->flags = json_field_flag(step, "split", true) ? BPE_SPLIT_AT_SPACES : 0;
    if (has_text(step, "prepend_scheme", "never") ||
        !json_field_flag(step, "add_prefix_space", true))
        tokenizer->lead = LEAD_NEVER;
    else if (has_text(step, "prepend_scheme", "first"))
        tokenizer->lead = LEAD_FIRST_IF_MISSING;
    else
        tokenizer->lead = LEAD_IF_MISSING;
    return has_text(step, "replacement", SPACE_MARK);
}

/* `before` is the step before ByteLevel, or NULL. */
static bool read_byte_level(const json_t *before, const json_t *step, Tokenizer *tokenizer) {
    bool own_pattern = json_field_flag(step, "use_regex", true);
    bool lead = json_field_flag(step, "add_prefix_space", true);
    tokenizer->scheme = own_pattern ? SCHEME_GPT2 : SCHEME_LLAMA3;
    tokenizer->lead = lead ? LEAD_IF_MISSING : LEAD_NEVER;
    if (!before || lead)
        return !before && own_pattern;
    if (own_pattern) {
        tokenizer->flags = BPE_SINGLE_DIGITS;
        return has_type(before, "Digits") && json_field_flag(before, "individual_digits", false);
    }
    return has_type(before, "Split") && has_text(before, "behavior", "Isolated") &&
           !json_field_flag(before, "invert", false) &&
           has_text(json_object_get(before, "pattern"), "Regex", LLAMA3_PATTERN);
}

Status json_read_bpe_steps(const json_t *root, Tokenizer *tokenizer) {
    Stage normalizer = find_stage(root, "normalizer", "normalizers");
    Stage splitter = find_stage(root, "pre_tokenizer", "pretokenizers");
    if (marks_spaces(normalizer) && splitter.count == 0) {
        tokenizer->scheme = SCHEME_SPACES;
        tokenizer->lead = LEAD_ALWAYS;
        return STATUS_OK;
    }
    if (normalizer.count > 0)
        return unsupported(normalizer);
    const json_t *first = step_at(splitter, 0), *second = step_at(splitter, 1);
    bool known = false;
    if (splitter.count == 1 && has_type(first, "Metaspace"))
        known = read_metaspace(first, tokenizer);
    else if (splitter.count == 1 && has_type(first, "ByteLevel"))
        known = read_byte_level(NULL, first, tokenizer);
    else if (splitter.count == 2 && has_type(second, "ByteLevel"))
        known = read_byte_level(first, second, tokenizer);
    return known ? STATUS_OK : unsupported(splitter);
}

static bool add_slot(Template *template, int32_t id, int32_t type) {
    if (template->count == MAX_SLOTS)
        return false;
    template->slots[template->count++] = (Slot){id, type};
    return true;
}

static bool read_slots(const json_t *item, const json_t *specials, Template *template) {
    const json_t *text = json_object_get(item, "Sequence");
    const json_t *piece = text ? text : json_object_get(item, "SpecialToken");
    int32_t type, id;
    if (!json_id(json_object_get(piece, "type_id"), &type))
        return false;
    if (text)
        return add_slot(template, has_text(text, "id", "A") ? SLOT_FIRST_TEXT : SLOT_SECOND_TEXT,
                        type);
    const json_t *special = json_object_get(specials, json_field_text(piece, "id"));
    const json_t *ids = json_object_get(special, "ids");
    for (size_t i = 0; i < json_array_size(ids); i++)
        if (!json_id(json_array_get(ids, i), &id) || !add_slot(template, id, type))
            return false;
    return json_is_array(ids);
}

static bool read_template(const json_t *step, const char *key, Template *template) {
    const json_t *items = json_object_get(step, key);
    *template = (Template){0};
    for (size_t i = 0; i < json_array_size(items); i++)
        if (!read_slots(json_array_get(items, i), json_object_get(step, "special_tokens"),
                        template))
            return false;
    return true;
}

static bool read_processor(const json_t *step, Tokenizer *tokenizer) {
    if (has_type(step, "TemplateProcessing"))
        return read_template(step, "single", &tokenizer->single) &&
               read_template(step, "pair", &tokenizer->pair);
    int32_t opening, closing;
    if (!json_id(json_array_get(json_object_get(step, "cls"), 1), &opening) ||
        !json_id(json_array_get(json_object_get(step, "sep"), 1), &closing))
        return false;
    set_bert_templates(tokenizer, opening, closing);
    if (!has_type(step, "RobertaProcessing"))
        return has_type(step, "BertProcessing");
    tokenizer->pair = tokenizer->single;
    return add_slot(&tokenizer->pair, closing, 0) &&
           add_slot(&tokenizer->pair, SLOT_SECOND_TEXT, 0) &&
           add_slot(&tokenizer->pair, closing, 0);
}

/* A ByteLevel step here only moves offsets. */
Status json_read_templates(const json_t *root, Tokenizer *tokenizer) {
    tokenizer->single = (Template){{{SLOT_FIRST_TEXT, 0}}, 1};
    tokenizer->pair = (Template){{{SLOT_FIRST_TEXT, 0}, {SLOT_SECOND_TEXT, 1}}, 2};
    Stage stage = find_stage(root, "post_processor", "processors");
    for (size_t i = 0, found = 0; i < stage.count; i++)
        if (!has_type(step_at(stage, i), "ByteLevel") &&
            (found++ || !read_processor(step_at(stage, i), tokenizer)))
            return unsupported(stage);
    return STATUS_OK;
}
