/* The YAML files that rules.mk builds into the programs. */
#ifndef AEGIS_PLANS_PRESETS_H
#define AEGIS_PLANS_PRESETS_H

#include "base/document.h"
#include "base/suggest.h"

typedef struct {
    const char *name; /* NULL ends a list */
    const char *yaml;
} Preset;

extern const Preset params_presets[], target_presets[];

const Preset *preset_find(const Preset *presets, const char *name); /* NULL if absent */
Hint preset_hint(const Preset *presets, const char *typed);

/* Parses the preset of that name, or else the file. `kind` is such as "a parameter preset". */
MUST_USE Status preset_load(Arena *arena, const Preset *presets, const char *kind,
                            const char *name_or_path, const DocNode **root);

#endif
