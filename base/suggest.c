#include "base/suggest.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

enum {
    LONGEST_NAME = 160,
    SHORTEST_AFFIX = 4
};

static bool same_letter(char a, char b) {
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

static size_t least(size_t a, size_t b) {
    return a < b ? a : b;
}

/* Insertions, deletions, substitutions and swaps of neighbours, ignoring letter case. */
static size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length) {
    size_t rows[3][LONGEST_NAME + 1] = {{0}};
    for (size_t j = 0; j <= b_length; j++)
        rows[0][j] = j;
    for (size_t i = 1; i <= a_length; i++) {
        size_t *row = rows[i % 3];
        const size_t *above = rows[(i + 2) % 3], *two_above = rows[(i + 1) % 3];
        row[0] = i;
        for (size_t j = 1; j <= b_length; j++) {
            row[j] = least(least(above[j], row[j - 1]) + 1,
                           above[j - 1] + !same_letter(a[i - 1], b[j - 1]));
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
                same_letter(a[i - 2], b[j - 1]))
                row[j] = least(row[j], two_above[j - 2] + 1);
        }
    }
    return rows[a_length % 3][b_length];
}

static bool is_affix(const char *part, const char *whole) {
    size_t length = strlen(part), whole_length = strlen(whole);
    return length >= SHORTEST_AFFIX && length < whole_length &&
           (!strncmp(part, whole, length) || !strcmp(part, whole + whole_length - length));
}

void suggestion_offer(Suggestion *suggestion, const char *candidate) {
    const char *typed = suggestion->typed;
    size_t typed_length = strlen(typed), length = strlen(candidate);
    if (typed_length > LONGEST_NAME || length > LONGEST_NAME)
        return;
    size_t distance = edit_distance(typed, typed_length, candidate, length);
    /* A lost or added prefix or suffix ("bert.") counts as two slips, however long it is. */
    bool affix = is_affix(typed, candidate) || is_affix(candidate, typed);
    if (affix)
        distance = least(distance, 2);
    else if (distance > (typed_length + 1) / 3)
        return;
    if (!suggestion->best || distance < suggestion->distance) {
        suggestion->best = candidate;
        suggestion->distance = distance;
    }
}

Hint suggestion_hint(const Suggestion *suggestion) {
    Hint hint = {""};
    if (suggestion->best)
        (void)snprintf(hint.text, sizeof hint.text, "; did you mean '%s'?", suggestion->best);
    return hint;
}

Hint suggest_among(const char *typed, const char *const *candidates) {
    Suggestion suggestion = {.typed = typed};
    for (size_t i = 0; candidates[i]; i++)
        suggestion_offer(&suggestion, candidates[i]);
    Hint hint = suggestion_hint(&suggestion);
    for (size_t i = 0; !suggestion.best && candidates[i]; i++) {
        const char *lead = i ? ", " : "; expected one of: ";
        size_t used = strlen(hint.text), room = sizeof hint.text - used;
        bool fits = strlen(lead) + strlen(candidates[i]) + sizeof ", ..." <= room;
        stpcpy(stpcpy(hint.text + used, lead), fits ? candidates[i] : "...");
        if (!fits)
            break;
    }
    return hint;
}
