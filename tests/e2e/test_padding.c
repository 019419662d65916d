/* What lies in the tokens past a text's end never reaches its answer. */
#include <string.h>

#include "runtime/trial.h"
#include "tests/e2e/subject.h"

/* Encrypts `text`, but takes its features from `padded`, which goes on where `text` ends. */
static Answer run_with_padding(const Plan *plan, const Sequence *text, const Sequence *padded) {
    Trial trial;
    Ciphertexts donor;
    assert_ok(trial_create(plan, &(RunOptions){0}, 1, &trial));
    assert_ok(
        ciphertexts_create(scratch_arena(), &plan->ring, &plan->packing, ROLE_REQUEST, &donor));
    Ciphertexts *request = server_request(trial.server);
    assert_ok(client_encrypt(&trial.client, 0, padded, 1, &donor));
    assert_ok(client_encrypt(&trial.client, 0, text, 1, request));
    for (uint32_t i = 0, within; i < request->count; i++)
        if (packing_locate(&plan->packing, i, &within)->kind == INPUT_FEATURES)
            request->items[i] = donor.items[i];
    assert_ok(server_run(trial.server));
    Answer answer;
    uint32_t count;
    assert_ok(client_decrypt(&trial.client, 0, server_response(trial.server), scratch_arena(),
                             &answer, &count));
    trial_destroy(&trial);
    return answer;
}

/* The junk is the rest of the subject's longest text. */
static void check(const char *output, double tolerance) {
    Subject subject;
    Compilation compilation;
    subject_create((Recipe){source_of(9, 4, 128, output), .uncalibrated = true}, &subject);
    subject_compile(&subject, (CompileOptions){0}, &compilation);
    for (size_t i = 1; i < SUBJECT_TEXTS; i++) {
        const Sequence *text = &subject.texts[i];
        Sequence padded = subject.texts[0];
        size_t count = (size_t)padded.tokens * padded.width;
        double *values = arena_copy(scratch_arena(), padded.values, count, sizeof *values);
        padded.values = memcpy(values, text->values, sizeof *values * text->tokens * text->width);
        Answer answer = run_with_padding(&compilation.poly.plan, text, &padded);
        assert_all_close(answer.values, subject.exact[i].values, (size_t)answer.rows * answer.width,
                         tolerance);
    }
    compilation_release(&compilation);
    subject_release(&subject);
}

TEST(pooling_ignores_junk) {
    check("output pool_mean(x) + pool_first(x)", 2e-5);
}

TEST(attention_ignores_junk) {
    check("output attention(x, x, x, 2)", 2e-3);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pooling_ignores_junk),
        cmocka_unit_test(attention_ignores_junk),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
