#include "tests/fuzz/targets/client_file.h"

#include <math.h>
#include <string.h>

#include "plans/security.h"
#include "runtime/client/keygen.h"
#include "tests/fuzz/checks.h"

enum {
    MOST_BYTES = 1 << 19, /* of the keys, and of a request and its response */
    LARGEST_LOG_N = 12
};

Status print_answers(void *file, const Answer *answers, uint32_t count) {
    for (uint32_t i = 0; i < count; i++) {
        Result result = answer_result(file, &answers[i]);
        require_printable(&result);
    }
    return STATUS_OK;
}

static Status embed(Arena *arena, const ClientFile *file, const InputOptions *options) {
    Batches batches;
    Sequence *texts;
    uint32_t count;
    TRY(batches_open(arena, options, file, sink(), &batches));
    return batches_get(&batches, 0, arena, &texts, &count);
}

/* A model may well refuse any of these. */
static void embed_each_kind_of_input(Arena *arena, const ClientFile *file) {
    static const char TEXT[] = "Ba ke's [SEP]<s> caf\u00e9,  \u4e16 123\n";
    status_free(embed(arena, file, &(InputOptions){.text = TEXT, .truncate = true}));
    status_free(embed(arena, file, &(InputOptions){.text = "", .pair = "a"}));
    status_free(embed(arena, file, &(InputOptions){.ids = "0, 3"}));
}

static Status longest_text(Arena *arena, const Packing *packing, Sequence *text) {
    *text = (Sequence){.tokens = packing->layout.tokens, .width = packing_input_width(packing)};
    size_t count = (size_t)text->tokens * text->width;
    double *values;
    ARENA_NEW(arena, values, count);
    for (size_t i = 0; i < count; i++)
        values[i] = fmin(packing->inputs->high, 0.5);
    text->values = values;
    return client_check_text(packing, text);
}

/* The response is zeros, with the request's sealed lengths. */
static Status exchange(Arena *arena, ClientFile *file, const Host *host, const Secret *secret) {
    Client client;
    Sequence text;
    Ciphertexts request, response;
    if (ring_key_bytes(&file->ring) <= MOST_BYTES)
        TRY(keygen_to_file(host, secret, "/dev/null"));
    TRY(client_create(arena, host, &file->packing, secret, &client));
    TRY(ciphertexts_create(arena, &file->ring, &file->packing, ROLE_REQUEST, &request));
    TRY(ciphertexts_create(arena, &file->ring, &file->packing, ROLE_RESPONSE, &response));
    TRY(longest_text(arena, &file->packing, &text));
    TRY(client_encrypt(&client, 0, &text, 1, &request));
    memcpy(response.sealed_lengths, request.sealed_lengths, request.sealed_bytes);
    Answer *answers;
    uint32_t count;
    ARENA_NEW(arena, answers, file->packing.layout.batch);
    TRY(client_decrypt(&client, 0, &response, arena, answers, &count));
    return print_answers(file, answers, count);
}

static bool is_small(const ClientFile *file) {
    uint64_t bytes = ciphertexts_bytes(&file->ring, &file->packing, ROLE_REQUEST) +
                     ciphertexts_bytes(&file->ring, &file->packing, ROLE_RESPONSE);
    return bytes <= MOST_BYTES && file->ring.log_n <= LARGEST_LOG_N;
}

Status use_client_file(Arena *arena, const char *path) {
    ClientFile file;
    TRY(client_file_read(arena, path, &file));
    fputs(security_assess(&file.ring).description, sink());
    if (!is_small(&file))
        return STATUS_OK;
    embed_each_kind_of_input(arena, &file);
    Host host;
    Secret secret = {0};
    Status status = host_create(&file.ring, 1, &host);
    if (!status)
        status = secret_generate(&file.ring, file.id, &secret);
    if (!status)
        status = exchange(arena, &file, &host, &secret);
    secret_destroy(&secret);
    host_destroy(&host);
    return status;
}
