/* The parts of a Hugging Face folder that do not depend on the model's family. */
#ifndef AEGIS_COMPILER_IMPORT_FOLDER_H
#define AEGIS_COMPILER_IMPORT_FOLDER_H

#include "base/tokenizer.h"
#include "compiler/import/settings.h"

typedef struct {
    bool first_token; /* else the mean */
    bool normalized;  /* the folder then scales the vector to length 1 */
} Pooling;

/* The safetensors file's path, or NULL for a folder without weights. Refuses other formats. */
MUST_USE Status folder_find_checkpoint(Arena *arena, const char *folder, const char **path);

/* From sentence-transformers' files; the mean without them. */
MUST_USE Status folder_read_pooling(Arena *arena, const char *folder, Pooling *pooling);

/* Refuses a folder without a WordPiece vocab.txt. */
MUST_USE Status folder_read_tokenizer(Arena *arena, const char *folder, TokenizerOptions *options);

/* Names `count` classes from the config's id2label, or else LABEL_0 onward. */
MUST_USE Status folder_read_labels(Arena *arena, const Settings *config, uint32_t count,
                                   const char ***labels);

/* What the file at `path` puts before the name of a file in `folder`: "", or ends with a slash.
 * It is relative, unless `folder` is absolute and lies outside that file's own. */
MUST_USE Status folder_prefix(Arena *arena, const char *folder, const char *path,
                              const char **prefix);

#endif
