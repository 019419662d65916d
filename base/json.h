/* JSON files, through Jansson. */
#ifndef AEGIS_BASE_JSON_H
#define AEGIS_BASE_JSON_H

#include <jansson.h>

#include "base/status.h"

/* As json_loadb, but it also takes what Python writes: integers beyond 64 bits, which make all
 * numbers real, and NaN and Infinity, which become {} so that no reader takes them for a value. */
json_t *json_parse(const char *text, size_t size, json_error_t *error);

/* Errors give file and line. The caller releases `root` with json_decref. */
MUST_USE Status json_file_read(const char *path, json_t **root);

/* Indented and atomic. Releases `root`; NULL stands for a failed allocation. */
MUST_USE Status json_file_write(const char *path, json_t *root);

/* JSON has no NaN or infinity: those become null. */
json_t *json_finite(double value);

/* A string from any bytes, such as a path: what is not UTF-8 becomes '?'. */
json_t *json_text(const char *text);

#endif
