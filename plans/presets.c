#include "plans/presets.h"

#include <string.h>

#include "base/file.h"

enum {
    MAX_PRESETS = 16
};

const Preset *preset_find(const Preset *presets, const char *name) {
    for (const Preset *preset = presets; preset->name; preset++)
        if (strcmp(preset->name, name) == 0)
            return preset;
    return NULL;
}

Hint preset_hint(const Preset *presets, const char *typed) {
    const char *names[MAX_PRESETS + 1] = {0};
    for (size_t i = 0; i < MAX_PRESETS && presets[i].name; i++)
        names[i] = presets[i].name;
    return suggest_among(typed, names);
}

Status preset_load(Arena *arena, const Preset *presets, const char *kind, const char *name_or_path,
                   const DocNode **root) {
    const Preset *preset = preset_find(presets, name_or_path);
    if (preset)
        return doc_parse(arena, preset->name, preset->yaml, root);
    if (!file_exists(name_or_path) && !strpbrk(name_or_path, "./"))
        return status_error("'%s' is neither %s nor a file%s", name_or_path, kind,
                            preset_hint(presets, name_or_path).text);
    return doc_read(arena, name_or_path, root);
}
