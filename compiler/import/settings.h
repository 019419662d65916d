/* The JSON files of a Hugging Face folder. Errors name the file and the key. */
#ifndef AEGIS_COMPILER_IMPORT_SETTINGS_H
#define AEGIS_COMPILER_IMPORT_SETTINGS_H

#include <stdbool.h>
#include <stdint.h>

#include "base/arena.h"
#include "base/json.h"

typedef struct {
    const char *path;
    json_t *root; /* NULL when the file is absent, which is as if it had no keys */
} Settings;

/* Close it whatever the status. */
MUST_USE Status settings_open(Arena *arena, const char *folder, const char *name, json_type type,
                              Settings *settings);
void settings_close(Settings *settings);

bool settings_has(const Settings *settings, const char *key); /* and it is not null */

/* A key that is absent or null leaves `value` as it is. A string lives until the file is closed. */
MUST_USE Status settings_string(const Settings *settings, const char *key, const char **value);
MUST_USE Status settings_bool(const Settings *settings, const char *key, bool *value);
MUST_USE Status settings_positive(const Settings *settings, const char *key, double *value);
MUST_USE Status settings_whole(const Settings *settings, const char *key, uint32_t least,
                               uint32_t most, uint32_t *value);

/* From 1 to `most`. The key is required if `value` starts as 0. */
MUST_USE Status settings_count(const Settings *settings, const char *key, uint32_t most,
                               uint32_t *value);

#endif
