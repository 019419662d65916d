#define AEGIS_DEFINES_STATUS
#include "base/status.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

struct StatusError {
    const char *message;
};

static const struct StatusError OUT_OF_MEMORY = {"out of memory"};

Status status_out_of_memory(void) {
    return (Status)&OUT_OF_MEMORY;
}

static Status take_message(char *message) {
    Status status = malloc(sizeof *status);
    if (!status) {
        free(message);
        return status_out_of_memory();
    }
    status->message = message;
    return status;
}

Status status_error(const char *format, ...) {
    char *message = NULL;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&message, format, arguments);
    va_end(arguments);
    return length < 0 ? status_out_of_memory() : take_message(message);
}

Status status_context(Status status, const char *format, ...) {
    if (!status)
        return STATUS_OK;
    char *context = NULL;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&context, format, arguments);
    va_end(arguments);
    if (length < 0)
        return status;
    Status wrapped = status_error("%s: %s", context, status->message);
    free(context);
    status_free(status);
    return wrapped;
}

const char *status_message(Status status) {
    return status ? status->message : "ok";
}

void status_free(Status status) {
    if (!status || status == &OUT_OF_MEMORY)
        return;
    free((char *)status->message);
    free(status);
}
