/* Limits on files that are read whole. docs/limits.md states them. */
#ifndef AEGIS_BASE_LIMITS_H
#define AEGIS_BASE_LIMITS_H

enum {
    STREAM_MAX_BYTES = 1 << 30, /* or an endless device, such as /dev/zero, would take all memory */
    TEXT_MAX_BYTES = 1 << 30,
    JSON_MAX_BYTES = 1 << 27,
    YAML_MAX_BYTES = 1 << 24,
    YAML_MAX_DEPTH = 32
};

#endif
