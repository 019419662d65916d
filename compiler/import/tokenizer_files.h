/* Chooses a folder's tokenizer. One that would give other ids than the original is left out, and
 * the model then takes ids. */
#ifndef AEGIS_COMPILER_IMPORT_TOKENIZER_FILES_H
#define AEGIS_COMPILER_IMPORT_TOKENIZER_FILES_H

#include "base/tokenizer.h"
#include "compiler/import/settings.h"

typedef struct {
    const char *file;    /* "tokenizer.json", "vocab.txt" or NULL */
    const char *lacking; /* why it is NULL */
    bool is_wordpiece;
    TokenizerOptions casing;
    bool casing_assumed; /* no file states it */
} FolderTokenizer;

/* `usually_wordpiece` says what a vocab.txt is when no file names the tokenizer's class. */
MUST_USE Status tokenizer_files_read(Arena *arena, const char *folder, const Settings *config,
                                     bool usually_wordpiece, FolderTokenizer *tokenizer);

#endif
