/* Errors as values: a fallible function returns NULL, or a message that its caller owns. */
#ifndef AEGIS_BASE_STATUS_H
#define AEGIS_BASE_STATUS_H

typedef struct StatusError *Status;

#define STATUS_OK ((Status)0)
#define MUST_USE __attribute__((warn_unused_result))
#define PRINTF_LIKE(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))

/* Returns from the enclosing function when `call` fails. */
#define TRY(call)                                                                                  \
    do {                                                                                           \
        Status try_status = (call);                                                                \
        if (try_status)                                                                            \
            return try_status;                                                                     \
    } while (0)

/* The message names the cause and, where there is one, the remedy. */
MUST_USE __attribute__((returns_nonnull)) Status status_error(const char *format, ...)
    PRINTF_LIKE(1);
MUST_USE __attribute__((returns_nonnull)) Status status_out_of_memory(void);

/* The static analyser does not read returns_nonnull, and would follow errors as successes. */
#if defined(__clang_analyzer__) && !defined(AEGIS_DEFINES_STATUS)
static inline Status status_known_failure(Status status) {
    if (!status)
        __builtin_unreachable();
    return status;
}
#define status_error(...) status_known_failure(status_error(__VA_ARGS__))
#define status_out_of_memory() status_known_failure(status_out_of_memory())
#endif

/* Consumes `status` and returns it as "context: message". Success passes through. */
MUST_USE Status status_context(Status status, const char *format, ...) PRINTF_LIKE(2);

const char *status_message(Status status);
void status_free(Status status);

#endif
