#include <stdlib.h>

#include "base/integers.h"
#include "base/result.h"
#include "plans/security.h"
#include "runtime/client/session.h"
#include "runtime/client/trust.h"
#include "runtime/library/calls.h"

struct AegisClient {
    Session session;
};

typedef struct {
    Answer answer;
    const char *label;
} LabelledAnswer;

struct AegisAnswers {
    Arena arena;
    LabelledAnswer *items;
    size_t count;
};

static Status open_session(Session *session, const char *path, const char *const *words) {
    bool progress = false;
    const Option options[] = {
        {.name = "--threads", .integer = &session->threads, .low = 1, .high = THREAD_POOL_MAX_SIZE},
        {.name = "--progress", .flag = &progress},
    };
    TRY(call_options(words, options, COUNT_OF(options)));
    session->progress = progress ? stderr : NULL;
    session->client_path = arena_format(&session->arena, "%s", path);
    return session->client_path ? session_open(session) : status_out_of_memory();
}

AegisError *aegis_client_open(const char *path, const char *const *options, AegisClient **client) {
    REQUIRE(client);
    *client = NULL;
    REQUIRE(path);
    AegisClient *opened = calloc(1, sizeof *opened);
    Status status = opened ? open_session(&opened->session, path, options) : status_out_of_memory();
    if (status)
        aegis_client_close(opened);
    else
        *client = opened;
    return public_error(status);
}

void aegis_client_close(AegisClient *client) {
    if (client)
        session_close(&client->session);
    free(client);
}

bool aegis_client_is_secure(const AegisClient *client) {
    return client && security_assess(&client->session.file.ring).secure;
}

AegisError *aegis_client_keygen(AegisClient *client, const char *folder,
                                const char *const *options) {
    REQUIRE(client);
    REQUIRE(folder);
    bool force = false;
    Status status = call_options(options, &(Option){.name = "--force", .flag = &force}, 1);
    return public_error(status ? status : session_keygen(&client->session, folder, force));
}

AegisError *aegis_client_load_secret(AegisClient *client, const char *path) {
    REQUIRE(client);
    REQUIRE(path);
    return public_error(session_unlock(&client->session, path));
}

AegisError *aegis_client_encrypt(AegisClient *client, const char *request_path,
                                 const char *const *options) {
    REQUIRE(client);
    REQUIRE(request_path);
    InputOptions inputs = {0};
    const Option known[] = {INPUT_OPTIONS(&inputs)};
    Status status = call_options(options, known, COUNT_OF(known));
    return public_error(status ? status : session_encrypt(&client->session, &inputs, request_path));
}

static Status encrypt_list(AegisClient *client, InputOptions inputs, const char *path,
                           const char *const *words) {
    TRY(call_options(words, &(Option){.name = "--truncate", .flag = &inputs.truncate}, 1));
    return session_encrypt(&client->session, &inputs, path);
}

AegisError *aegis_client_encrypt_texts(AegisClient *client, const char *const *texts, size_t count,
                                       const char *request_path, const char *const *options) {
    REQUIRE(client);
    REQUIRE(texts);
    REQUIRE(request_path);
    for (size_t i = 0; i < count; i++)
        REQUIRE(texts[i]);
    return public_error(encrypt_list(client, (InputOptions){.strings = texts, .count = count},
                                     request_path, options));
}

/* No plan takes a size that is clamped here. */
static uint32_t narrow(size_t size) {
    return size < UINT32_MAX ? (uint32_t)size : UINT32_MAX;
}

AegisError *aegis_client_encrypt_embedded(AegisClient *client, const double *const *inputs,
                                          const size_t *tokens, size_t width, size_t count,
                                          const char *request_path, const char *const *options) {
    REQUIRE(client);
    REQUIRE(inputs);
    REQUIRE(tokens);
    REQUIRE(request_path);
    for (size_t i = 0; i < count; i++)
        REQUIRE(inputs[i]);
    Arena arena = {0};
    Sequence *sequences = arena_alloc(&arena, count, sizeof *sequences);
    if (!sequences)
        return public_error(status_out_of_memory());
    for (size_t i = 0; i < count; i++)
        sequences[i] =
            (Sequence){.tokens = narrow(tokens[i]), .width = narrow(width), .values = inputs[i]};
    Status status = encrypt_list(client, (InputOptions){.sequences = sequences, .count = count},
                                 request_path, options);
    arena_release(&arena);
    return public_error(status);
}

typedef struct {
    const ClientFile *file;
    AegisAnswers *kept;
    Trust trust;
} Collector;

static Status keep_answers(void *context, const Answer *answers, uint32_t count) {
    Collector *collector = context;
    trust_note(&collector->trust, answers, count);
    AegisAnswers *kept = collector->kept;
    for (uint32_t i = 0; i < count; i++) {
        Result result = answer_result(collector->file, &answers[i]);
        const char *label = result_label(&result);
        LabelledAnswer copy = {answers[i], label ? arena_format(&kept->arena, "%s", label) : NULL};
        copy.answer.values = arena_copy(&kept->arena, result.values,
                                        (size_t)result.rows * result.width, sizeof(double));
        if (!copy.answer.values || (label && !copy.label))
            return status_out_of_memory();
        ARENA_PUSH(&kept->arena, kept->items, kept->count, copy);
    }
    return STATUS_OK;
}

AegisError *aegis_client_decrypt(AegisClient *client, const char *response_path,
                                 const char *const *options, AegisAnswers **answers) {
    REQUIRE(answers);
    *answers = NULL;
    REQUIRE(client);
    REQUIRE(response_path);
    Collector collector = {&client->session.file, calloc(1, sizeof **answers), {0}};
    bool allow_overflow = false;
    const Option known[] = {{.name = "--allow-overflow", .flag = &allow_overflow}};
    Status status =
        collector.kept ? call_options(options, known, COUNT_OF(known)) : status_out_of_memory();
    if (!status)
        status = session_decrypt(&client->session, response_path, keep_answers, &collector);
    if (!status && !allow_overflow)
        status = trust_verdict(&collector.trust);
    if (status)
        aegis_answers_free(collector.kept);
    else
        *answers = collector.kept;
    return public_error(status);
}

void aegis_answers_free(AegisAnswers *answers) {
    if (answers)
        arena_release(&answers->arena);
    free(answers);
}

size_t aegis_answers_count(const AegisAnswers *answers) {
    return answers ? answers->count : 0;
}

const double *aegis_answers_output(const AegisAnswers *answers, size_t index, size_t *rows,
                                   size_t *width) {
    Answer answer =
        index < aegis_answers_count(answers) ? answers->items[index].answer : (Answer){0};
    if (rows)
        *rows = answer.rows;
    if (width)
        *width = answer.width;
    return answer.values;
}

bool aegis_answers_overflowed(const AegisAnswers *answers, size_t index) {
    return index < aegis_answers_count(answers) && answers->items[index].answer.overflowed;
}

const char *aegis_answers_label(const AegisAnswers *answers, size_t index) {
    return index < aegis_answers_count(answers) ? answers->items[index].label : NULL;
}
