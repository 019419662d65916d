#include "dsl/location.h"

#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A long line is cut to this many characters on each side of the caret. */
enum {
    EXCERPT_REACH = 100
};

static bool ends_line(char byte) {
    return byte == '\0' || byte == '\n';
}

static const char *skip_characters(const char *text, uint32_t count) {
    for (; count > 0 && !ends_line(*text); count--)
        do
            text++;
        while ((*text & 0xC0) == 0x80);
    return text;
}

static const char *find_line(const char *text, uint32_t line) {
    for (; line > 1; line--) {
        const char *end = strchr(text, '\n');
        if (!end)
            return "";
        text = end + 1;
    }
    return text;
}

static void print_excerpt(FILE *out, SourceLocation location) {
    uint32_t before = location.column ? location.column - 1 : 0;
    uint32_t hidden = before > EXCERPT_REACH ? before - EXCERPT_REACH : 0;
    const char *start = skip_characters(find_line(location.file->text, location.line), hidden);
    const char *caret = skip_characters(start, before - hidden);
    const char *end = skip_characters(caret, EXCERPT_REACH);

    fputs(hidden ? "\n ..." : "\n    ", out);
    for (const char *at = start; at < end; at++)
        fputc((unsigned char)*at < ' ' && *at != '\t' ? '?' : *at, out);
    fputs(ends_line(*end) ? "\n    " : "...\n    ", out);
    for (const char *at = start; at < caret; at = skip_characters(at, 1))
        fputc(*at == '\t' ? '\t' : ' ', out);
    fputc('^', out);
}

Status location_error(SourceLocation location, const char *remedy, const char *format, ...) {
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return status_out_of_memory();

    if (location.file)
        fprintf(out, "%s:%u:%u: error: ", location.file->path, location.line, location.column);
    va_list arguments;
    va_start(arguments, format);
    vfprintf(out, format, arguments);
    va_end(arguments);
    if (location.file)
        print_excerpt(out, location);
    if (remedy)
        fprintf(out, "\nremedy: %s", remedy);

    Status status = fclose(out) == 0 ? status_error("%s", text) : status_out_of_memory();
    free(text);
    return status;
}
