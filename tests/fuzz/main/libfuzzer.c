/* The entry points of libFuzzer. One program serves every target: the corpus chooses. */
#include <string.h>

#include "base/path.h"
#include "tests/fuzz/mutate.h"

/* Keys and ciphertexts are mostly residues, and their structure is at the start. */
enum {
    HEAD_BYTES = 160
};

size_t LLVMFuzzerMutate(uint8_t *bytes, size_t size, size_t capacity);

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t size) {
    status_free(harness_run(input, size));
    return 0;
}

static bool mutate_head(Mutant *mutant) {
    uint8_t head[HEAD_BYTES];
    if (mutant->size <= sizeof head)
        return false;
    memcpy(head, mutant->bytes, sizeof head);
    if (LLVMFuzzerMutate(head, sizeof head, sizeof head) != sizeof head)
        return false;
    memcpy(mutant->bytes, head, sizeof head);
    return true;
}

static bool mutate_structure(const Variation *variation, Mutant *mutant) {
    if (variation->form == FORM_TEXT || variation->form == FORM_HEADER)
        return mutate_text(mutant);
    if (variation->form == FORM_CONTENT && path_has_extension(variation->path, ".plan"))
        return mutate_plan(variation, mutant);
    return mutate_head(mutant);
}

/* The first line never changes. */
size_t LLVMFuzzerCustomMutator(uint8_t *input, size_t size, size_t capacity, unsigned seed) {
    Variation variation;
    if (!variation_parse(input, size, &variation) || variation.line_bytes >= capacity)
        return size;
    size_t kept = variation.line_bytes;
    Mutant mutant = {input + kept, size - kept, capacity - kept, {seed}};
    if (random_below(&mutant.random, 5) < 2 && mutate_structure(&variation, &mutant))
        return kept + mutant.size;
    return kept + LLVMFuzzerMutate(mutant.bytes, mutant.size, mutant.capacity);
}
