/* The parts of a Hugging Face folder that do not depend on the model's family. */
#ifndef AEGIS_COMPILER_IMPORT_FOLDER_H
#define AEGIS_COMPILER_IMPORT_FOLDER_H

#include "compiler/import/settings.h"

/* The path of the safetensors file or of the index of its shards, or NULL for a folder without
 * weights. Refuses other formats. */
MUST_USE Status folder_find_checkpoint(Arena *arena, const char *folder, const char **path);

/* Names `count` classes from the config's id2label, or else LABEL_0 onward. */
MUST_USE Status folder_read_labels(Arena *arena, const Settings *config, uint32_t count,
                                   const char ***labels);

/* What the file at `path` puts before the name of a file in `folder`: "", or ends with a slash.
 * It is relative, unless `folder` is absolute and lies outside that file's own. */
MUST_USE Status folder_prefix(Arena *arena, const char *folder, const char *path,
                              const char **prefix);

#endif
