#include "compiler/import/settings.h"

#include "base/file.h"
#include "base/path.h"

Status settings_open(Arena *arena, const char *folder, const char *name, json_type type,
                     Settings *settings) {
    *settings = (Settings){.path = path_join(arena, folder, name)};
    if (!settings->path)
        return status_out_of_memory();
    if (!file_exists(settings->path))
        return STATUS_OK;
    TRY(json_file_read(settings->path, &settings->root));
    if (json_typeof(settings->root) != type)
        return status_error("%s must hold a JSON %s", settings->path,
                            type == JSON_ARRAY ? "list" : "object");
    return STATUS_OK;
}

void settings_close(Settings *settings) {
    json_decref(settings->root);
    settings->root = NULL;
}

static const json_t *find(const Settings *settings, const char *key) {
    const json_t *value = json_object_get(settings->root, key);
    return json_is_null(value) ? NULL : value;
}

bool settings_has(const Settings *settings, const char *key) {
    return find(settings, key) != NULL;
}

Status settings_string(const Settings *settings, const char *key, const char **value) {
    const json_t *found = find(settings, key);
    if (found && !json_is_string(found))
        return status_error("%s: '%s' must be a string", settings->path, key);
    if (found)
        *value = json_string_value(found);
    return STATUS_OK;
}

Status settings_bool(const Settings *settings, const char *key, bool *value) {
    const json_t *found = find(settings, key);
    if (found && !json_is_boolean(found))
        return status_error("%s: '%s' must be true or false", settings->path, key);
    if (found)
        *value = json_is_true(found);
    return STATUS_OK;
}

Status settings_positive(const Settings *settings, const char *key, double *value) {
    const json_t *found = find(settings, key);
    if (found && json_number_value(found) <= 0)
        return status_error("%s: '%s' must be a positive number", settings->path, key);
    if (found)
        *value = json_number_value(found);
    return STATUS_OK;
}

Status settings_whole(const Settings *settings, const char *key, uint32_t least, uint32_t most,
                      uint32_t *value) {
    const json_t *found = find(settings, key);
    if (!found)
        return STATUS_OK;
    double number = json_number_value(found);
    if (!json_is_number(found) || number < least || number > most || number != (uint32_t)number)
        return status_error("%s: '%s' must be a whole number from %u to %u", settings->path, key,
                            least, most);
    *value = (uint32_t)number;
    return STATUS_OK;
}

Status settings_count(const Settings *settings, const char *key, uint32_t most, uint32_t *value) {
    TRY(settings_whole(settings, key, 1, most, value));
    return *value ? STATUS_OK : status_error("%s lacks '%s'", settings->path, key);
}
