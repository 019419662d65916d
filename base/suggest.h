/* Finds the name that a mistyped one was meant to be. */
#ifndef AEGIS_BASE_SUGGEST_H
#define AEGIS_BASE_SUGGEST_H

#include <stddef.h>

/* Start from {.typed = name} and offer each candidate. */
typedef struct {
    const char *typed;
    const char *best; /* NULL while nothing is close */
    size_t distance;
} Suggestion;

void suggestion_offer(Suggestion *suggestion, const char *candidate);

/* The end of a message: "; did you mean 'x'?", or "". Lives until the end of the expression. */
typedef struct {
    char text[192];
} Hint;

Hint suggestion_hint(const Suggestion *suggestion);

/* For a NULL-terminated list. When nothing is close: "; expected one of: a, b, c". */
Hint suggest_among(const char *typed, const char *const *candidates);

#endif
