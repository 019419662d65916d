/* The server's part, from request files to response files, for one plan and one client's keys. */
#ifndef AEGIS_RUNTIME_SERVICE_H
#define AEGIS_RUNTIME_SERVICE_H

#include "runtime/server.h"

/* Set the first three fields, and zero the rest. */
typedef struct {
    const Plan *plan; /* verified */
    RunOptions options;
    const char *keys_path;

    Server *server;    /* NULL until the keys are loaded, and after a failed run */
    Identity identity; /* of the loaded keys */
} Service;

/* Sets up the server and loads the keys. Without this, the first request does. */
MUST_USE Status service_start(Service *service);
void service_stop(Service *service);

/* The response appears only if the whole request was sound. `checkpoint_folder` may be NULL. */
MUST_USE Status service_answer(Service *service, const char *request_path,
                               const char *response_path, const char *checkpoint_folder);

#endif
