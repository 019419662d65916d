/* JSON files, through Jansson. */
#ifndef AEGIS_BASE_JSON_H
#define AEGIS_BASE_JSON_H

#include <jansson.h>

#include "base/status.h"

/* Errors give file and line. The caller releases `root` with json_decref. */
MUST_USE Status json_file_read(const char *path, json_t **root);

/* Indented and atomic. Releases `root`; NULL stands for a failed allocation. */
MUST_USE Status json_file_write(const char *path, json_t *root);

/* JSON has no NaN or infinity: those become null. */
json_t *json_finite(double value);

/* A string from any bytes, such as a path: what is not UTF-8 becomes '?'. */
json_t *json_text(const char *text);

#endif
