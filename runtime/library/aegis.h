/* libaegis: runs compiled plans on encrypted input, and does the client's part.
 *
 * A call that can fail returns NULL, or an error for the caller to free; it then leaves any new
 * handle NULL. The functions that free or close accept NULL. Strings are copied where they are
 * kept.
 *
 * `options` is NULL, or a NULL-terminated list of words as on a command line:
 * (const char *[]){"--threads", "4", NULL}. An option that a call does not list is an error.
 *
 * A client or a server serves one thread at a time; plans and answers may be shared. */
#ifndef AEGIS_H
#define AEGIS_H

#include <stdbool.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct AegisError AegisError;
typedef struct AegisPlan AegisPlan;
typedef struct AegisServer AegisServer;
typedef struct AegisClient AegisClient;
typedef struct AegisAnswers AegisAnswers;

const char *aegis_version(void); /* of the library that is loaded, such as "0.1.0" */

const char *aegis_error_message(const AegisError *error); /* lasts until the error is freed */
void aegis_error_free(AegisError *error);

/* ---- The server's part. */

/* Reads and verifies NAME.plan. Close it after its servers. */
AegisError *aegis_plan_open(const char *path, AegisPlan **plan);
void aegis_plan_close(AegisPlan *plan);
bool aegis_plan_is_secure(const AegisPlan *plan); /* false below 128 bits */

/* Takes the memory that the plan needs, and loads one client's eval.keys.
 * Options: --backend auto|cpu|cuda, --threads N, --timeout SECONDS, --progress. */
AegisError *aegis_server_open(const AegisPlan *plan, const char *keys_path,
                              const char *const *options, AegisServer **server);
void aegis_server_close(AegisServer *server);

/* Answers a request; the server stays usable if that fails. Options: --checkpoint FOLDER. */
AegisError *aegis_server_run(AegisServer *server, const char *request_path,
                             const char *response_path, const char *const *options);

/* ---- The client's part. */

/* Reads NAME.client. Options: --threads N, --progress. Closing wipes the secret key. */
AegisError *aegis_client_open(const char *path, const char *const *options, AegisClient **client);
void aegis_client_close(AegisClient *client);
bool aegis_client_is_secure(const AegisClient *client); /* false below 128 bits */

/* Either gives the client the secret key for the calls below. The first writes FOLDER/secret.key
 * and FOLDER/eval.keys. Its options: --force. */
AegisError *aegis_client_keygen(AegisClient *client, const char *folder,
                                const char *const *options);
AegisError *aegis_client_load_secret(AegisClient *client, const char *path);

/* Each writes a request of `count` inputs: UTF-8 texts, or embedded ones, of which inputs[i] has
 * tokens[i] rows of `width` values. Options: --truncate. */
AegisError *aegis_client_encrypt_texts(AegisClient *client, const char *const *texts, size_t count,
                                       const char *request_path, const char *const *options);
AegisError *aegis_client_encrypt_embedded(AegisClient *client, const double *const *inputs,
                                          const size_t *tokens, size_t width, size_t count,
                                          const char *request_path, const char *const *options);

/* The same for any input that aegis-client encrypt takes. Options: --texts FILE, and so on. */
AegisError *aegis_client_encrypt(AegisClient *client, const char *request_path,
                                 const char *const *options);

/* Gives an answer for each input, in order. They outlast the client. Fails, and names the inputs,
 * if a value inside the model left its calibrated range; unless the options have --allow-overflow.
 */
AegisError *aegis_client_decrypt(AegisClient *client, const char *response_path,
                                 const char *const *options, AegisAnswers **answers);
void aegis_answers_free(AegisAnswers *answers);
size_t aegis_answers_count(const AegisAnswers *answers);

/* Gives `*rows` rows of `*width` values: one if the output is pooled, else one a token. Either
 * pointer may be NULL. The result is NULL if `index` is past the end. */
const double *aegis_answers_output(const AegisAnswers *answers, size_t index, size_t *rows,
                                   size_t *width);

/* The label of the largest value; NULL if there is none. */
const char *aegis_answers_label(const AegisAnswers *answers, size_t index);

/* Only with --allow-overflow. Such an answer has NaN for every value, and no label. */
bool aegis_answers_overflowed(const AegisAnswers *answers, size_t index);

#ifdef __cplusplus
}
#endif

#endif
