#include "base/generated.h"

#include <sodium.h>
#include <string.h>

#include "base/file.h"
#include "base/output.h"

#define SEAL_START "# Checksum, so that an edited file is never overwritten without a copy: "

enum {
    SUM_DIGITS = 16,
    SEAL_BYTES = sizeof SEAL_START + SUM_DIGITS /* with the line break */
};

typedef struct {
    char line[SEAL_BYTES + 1];
} Seal;

static Seal seal_of(const void *bytes, size_t size) {
    unsigned char sum[crypto_generichash_BYTES_MIN];
    crypto_generichash(sum, sizeof sum, bytes, size, NULL, 0);
    Seal seal = {SEAL_START};
    sodium_bin2hex(seal.line + strlen(SEAL_START), SUM_DIGITS + 1, sum, SUM_DIGITS / 2);
    seal.line[SEAL_BYTES - 1] = '\n';
    return seal;
}

static bool is_expendable(const FileView *old, const char *text) {
    if (old->size == 0 || (old->size == strlen(text) && memcmp(old->bytes, text, old->size) == 0))
        return true;
    if (old->size < SEAL_BYTES)
        return false;
    size_t body = old->size - SEAL_BYTES;
    return memcmp(old->bytes + body, seal_of(old->bytes, body).line, SEAL_BYTES) == 0;
}

static Status keep_copy(Arena *arena, const char *path, const FileView *old, FILE *notes) {
    const char *copy = arena_format(arena, "%s.old", path);
    for (unsigned number = 2; copy && file_exists(copy); number++)
        copy = arena_format(arena, "%s.old.%u", path, number);
    if (!copy)
        return status_out_of_memory();
    TRY(output_write_file(copy, OUTPUT_NO_REPLACE, old->bytes, old->size));
    if (notes)
        fprintf(notes, "note: %s was edited or written by hand, so it is kept as %s\n", path, copy);
    return STATUS_OK;
}

static Status replace(Arena *arena, const char *path, const char *text, FILE *notes) {
    TRY(output_check(path, OUTPUT_DEFAULT));
    if (file_exists(path) && !output_is_in_place(path)) {
        FileView old;
        TRY(file_map(path, &old));
        Status status = is_expendable(&old, text) ? STATUS_OK : keep_copy(arena, path, &old, notes);
        file_unmap(&old);
        TRY(status);
    }
    const char *sealed = arena_format(arena, "%s%s", text, seal_of(text, strlen(text)).line);
    return sealed ? output_write_file(path, OUTPUT_DEFAULT, sealed, strlen(sealed))
                  : status_out_of_memory();
}

Status generated_write(const char *path, const char *text, FILE *notes) {
    Arena arena = {0};
    Status status = replace(&arena, path, text, notes);
    arena_release(&arena);
    return status;
}
