/* Classifies a text under encryption, as both client and server. Its files go into demo/. */
#include <aegis.h>
#include <stdio.h>
#include <stdlib.h>

static void check(AegisError *error) {
    if (error) {
        fprintf(stderr, "classify: %s\n", aegis_error_message(error));
        exit(1);
    }
}

int main(int argc, const char **argv) {
    if (argc != 4) {
        fputs("usage: classify NAME.plan NAME.client TEXT\n", stderr);
        return 2;
    }
    AegisClient *client;
    AegisPlan *plan;
    AegisServer *server;
    AegisAnswers *answers;
    check(aegis_client_open(argv[2], NULL, &client));
    if (!aegis_client_is_secure(client))
        fputs("warning: these parameters are insecure\n", stderr);
    check(aegis_client_keygen(client, "demo", (const char *[]){"--force", NULL}));
    check(aegis_client_encrypt_texts(client, &argv[3], 1, "demo/request.ct", NULL));
    check(aegis_plan_open(argv[1], &plan));
    check(aegis_server_open(plan, "demo/eval.keys", NULL, &server));
    check(aegis_server_run(server, "demo/request.ct", "demo/response.ct", NULL));
    check(aegis_client_decrypt(client, "demo/response.ct", NULL, &answers));
    size_t width;
    const double *logits = aegis_answers_output(answers, 0, NULL, &width);
    for (size_t i = 0; i < width; i++)
        printf("%.4f ", logits[i]);
    puts(aegis_answers_label(answers, 0) ? aegis_answers_label(answers, 0) : "");
    aegis_answers_free(answers);
    aegis_server_close(server);
    aegis_plan_close(plan);
    aegis_client_close(client);
}
