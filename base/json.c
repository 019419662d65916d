#include "base/json.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <utf8proc.h>

#include "base/integers.h"
#include "base/limits.h"
#include "base/output.h"
#include "base/text.h"

/* Keeps every position, so that errors still point to the right place. */
static void blank_non_finite(char *text) {
    static const char *const WORDS[] = {"NaN", "Infinity", "-Infinity"};
    for (bool quoted = false; *text; text++) {
        if (*text == '\\' && text[1])
            text++;
        else if (*text == '"')
            quoted = !quoted;
        for (size_t i = 0; !quoted && i < COUNT_OF(WORDS); i++) {
            if (strncmp(text, WORDS[i], strlen(WORDS[i])) == 0) {
                memset(text, ' ', strlen(WORDS[i]));
                text[0] = '{';
                text[1] = '}';
            }
        }
    }
}

json_t *json_parse(const char *text, size_t size, json_error_t *error) {
    json_t *root = json_loadb(text, size, 0, error);
    char *copy = root ? NULL : strndup(text, size);
    if (!copy)
        return root;
    blank_non_finite(copy);
    root = json_loads(copy, 0, error);
    if (!root && json_error_code(error) == json_error_numeric_overflow)
        root = json_loads(copy, JSON_DECODE_INT_AS_REAL, error);
    free(copy);
    return root;
}

Status json_file_read(const char *path, json_t **root) {
    *root = NULL;
    Arena arena = {0};
    char *text = NULL;
    Status status = text_read_at_most(&arena, path, "a JSON file", JSON_MAX_BYTES, &text, NULL);
    json_error_t error;
    if (!status) {
        *root = json_parse(text, strlen(text), &error);
        if (!*root)
            status = status_error("%s:%d: invalid JSON: %s", path, error.line, error.text);
    }
    arena_release(&arena);
    return status;
}

Status json_file_write(const char *path, json_t *root) {
    char *text = root ? json_dumps(root, JSON_INDENT(2) | JSON_REAL_PRECISION(12)) : NULL;
    json_decref(root);
    if (!text)
        return status_out_of_memory();
    size_t length = strlen(text);
    text[length] = '\n';
    Status status = output_write_file(path, OUTPUT_DEFAULT, text, length + 1);
    free(text);
    return status;
}

json_t *json_finite(double value) {
    return isfinite(value) ? json_real(value) : json_null();
}

json_t *json_text(const char *text) {
    char *clean = strdup(text);
    if (!clean)
        return NULL;
    for (char *at = clean; *at;) {
        int32_t character;
        utf8proc_ssize_t length = utf8proc_iterate((const uint8_t *)at, -1, &character);
        if (length > 0)
            at += length;
        else
            *at++ = '?';
    }
    json_t *string = json_string(clean);
    free(clean);
    return string;
}
