#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "base/integers.h"
#include "tests/fuzz/checks.h"
#include "tests/fuzz/mutate.h"

typedef struct {
    size_t start, end;
} Stretch;

static bool in_number(uint8_t byte) {
    return isdigit(byte) || byte == '.';
}

static bool in_word(uint8_t byte) {
    return isalpha(byte) || byte == '_';
}

static bool in_line(uint8_t byte) {
    return byte != '\n';
}

/* The run of such bytes at or after a random place; empty if there is none. */
static Stretch pick(Mutant *mutant, bool (*belongs)(uint8_t)) {
    size_t at = random_below(&mutant->random, mutant->size + 1);
    while (at < mutant->size && !belongs(mutant->bytes[at]))
        at++;
    Stretch run = {at, at};
    while (run.end < mutant->size && belongs(mutant->bytes[run.end]))
        run.end++;
    while (run.start > 0 && belongs(mutant->bytes[run.start - 1]))
        run.start--;
    return run;
}

/* `with` may lie in the mutant. */
static bool replace(Mutant *mutant, Stretch old, const void *with, size_t size) {
    size_t rest = mutant->size - old.end;
    if (old.start + size + rest > mutant->capacity)
        return false;
    void *copy = malloc(size + 1);
    require(copy, "there is memory");
    memcpy(copy, with, size);
    memmove(mutant->bytes + old.start + size, mutant->bytes + old.end, rest);
    memcpy(mutant->bytes + old.start, copy, size);
    free(copy);
    mutant->size = old.start + size + rest;
    return size || old.start < old.end;
}

static bool replace_number(Mutant *mutant) {
    static const char *const EDGES[] = {"0",          "1",
                                        "-1",         "0.5",
                                        "64",         "128",
                                        "512",        "1024",
                                        "4096",       "65536",
                                        "65537",      "1048576",
                                        "2147483648", "4294967295",
                                        "1e-30",      "1e-300",
                                        "1e-8",       "1e7",
                                        "1e30",       "1e99",
                                        "1e308",      "9223372036854775807"};
    char small[8];
    snprintf(small, sizeof small, "%d", (int)random_below(&mutant->random, 52));
    size_t choice = random_below(&mutant->random, 2 * COUNT_OF(EDGES));
    const char *number = choice < COUNT_OF(EDGES) ? EDGES[choice] : small;
    return replace(mutant, pick(mutant, in_number), number, strlen(number));
}

static Stretch pick_line(Mutant *mutant) {
    Stretch line = pick(mutant, in_line);
    line.end += line.end < mutant->size;
    return line;
}

bool mutate_text(Mutant *mutant) {
    uint64_t choice = random_below(&mutant->random, 8);
    if (choice < 4)
        return replace_number(mutant);
    if (choice == 4)
        return replace(mutant, pick_line(mutant), "", 0);
    Stretch from = choice == 5 ? pick_line(mutant) : pick(mutant, in_word);
    Stretch to = choice == 5 ? pick_line(mutant) : pick(mutant, in_word);
    if (choice == 5)
        to.end = to.start;
    return replace(mutant, to, mutant->bytes + from.start, from.end - from.start);
}
