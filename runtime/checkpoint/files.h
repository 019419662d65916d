/* The files of a checkpoint folder; docs/checkpoints.md gives their layout. */
#ifndef AEGIS_RUNTIME_CHECKPOINT_FILES_H
#define AEGIS_RUNTIME_CHECKPOINT_FILES_H

#include "runtime/identity.h"
#include "runtime/server.h"

/* The run that a file belongs to. */
typedef struct {
    uint8_t plan[PLAN_ID_BYTES];       /* plan_content_id */
    uint8_t key_set[KEY_SET_ID_BYTES]; /* from the request's identity */
    uint8_t request[CONTENT_ID_BYTES]; /* of its whole content */
} RunId;

/* A batch of a run, on a server. */
typedef struct {
    RunId run;
    uint64_t batch;
    Server *server;
} BatchPlace;

/* Refuses a file of either kind that belongs to another run. Reads only its start. */
MUST_USE Status checkpoint_file_check(const char *path, const RunId *run);

/* The live part of a device's arena at `cut`. After a failed read, the arena holds junk. */
MUST_USE Status checkpoint_write_device(const char *path, const BatchPlace *place, const Cut *cut,
                                        uint32_t rank);
MUST_USE Status checkpoint_read_device(const char *path, const BatchPlace *place, const Cut *cut,
                                       uint32_t rank);

/* The server's response to a finished batch. */
MUST_USE Status checkpoint_write_response(const char *path, const BatchPlace *place);
MUST_USE Status checkpoint_read_response(const char *path, const BatchPlace *place);

#endif
