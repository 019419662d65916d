/* Merges a word's characters into pieces: the lowest rank first, and of equals the leftmost. */
#include "base/tokenizer/parts.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define NOWHERE SIZE_MAX

typedef struct {
    int32_t id; /* VOCABULARY_ABSENT once it is merged into the one before */
    size_t previous, next;
} Symbol;

typedef struct {
    const Merge *merge;
    size_t left;
} Candidate;

/* A word may be a whole text, so the candidates wait in a heap. Each symbol adds at most one to
 * it, and each merge at most one more than it takes. */
typedef struct {
    const Tokenizer *tokenizer;
    Symbol *symbols;
    Candidate *heap;
    size_t count, waiting;
} Word;

int merge_compare(const void *a, const void *b) {
    const Merge *x = a, *y = b;
    if (x->left != y->left)
        return x->left < y->left ? -1 : 1;
    return (x->right > y->right) - (x->right < y->right);
}

static bool precedes(Candidate a, Candidate b) {
    return a.merge->rank != b.merge->rank ? a.merge->rank < b.merge->rank : a.left < b.left;
}

static void heap_push(Word *word, Candidate candidate) {
    size_t at = word->waiting++;
    for (; at > 0 && precedes(candidate, word->heap[(at - 1) / 2]); at = (at - 1) / 2)
        word->heap[at] = word->heap[(at - 1) / 2];
    word->heap[at] = candidate;
}

static Candidate heap_pop(Word *word) {
    Candidate *heap = word->heap, top = heap[0], last = heap[--word->waiting];
    size_t at = 0;
    for (size_t child; (child = 2 * at + 1) < word->waiting; at = child) {
        child += child + 1 < word->waiting && precedes(heap[child + 1], heap[child]);
        if (!precedes(heap[child], last))
            break;
        heap[at] = heap[child];
    }
    heap[at] = last;
    return top;
}

static const Merge *merge_at(const Word *word, size_t left) {
    const Tokenizer *tokenizer = word->tokenizer;
    if (left == NOWHERE || word->symbols[left].next >= word->count || !tokenizer->merge_count)
        return NULL;
    const Symbol *symbol = &word->symbols[left];
    Merge key = {.left = symbol->id, .right = word->symbols[symbol->next].id};
    return bsearch(&key, tokenizer->merges, tokenizer->merge_count, sizeof key, merge_compare);
}

static void offer(Word *word, size_t left) {
    const Merge *merge = merge_at(word, left);
    if (merge)
        heap_push(word, (Candidate){merge, left});
}

static void merge_all(Word *word) {
    for (size_t i = 0; i < word->count; i++)
        offer(word, i);
    while (word->waiting) {
        Candidate best = heap_pop(word);
        const Merge *merge = merge_at(word, best.left);
        if (!merge || merge != best.merge)
            continue;
        Symbol *left = &word->symbols[best.left], *right = &word->symbols[left->next];
        left->id = merge->result;
        left->next = right->next;
        right->id = VOCABULARY_ABSENT;
        if (left->next < word->count)
            word->symbols[left->next].previous = best.left;
        offer(word, left->previous);
        offer(word, best.left);
    }
}

static void add_symbol(Word *word, int32_t id) {
    size_t at = word->count++;
    word->symbols[at] = (Symbol){id, at ? at - 1 : NOWHERE, at + 1};
}

static int32_t find(const Tokenizer *tokenizer, Span text) {
    if (memchr(text.start, '\0', span_size(text)))
        return VOCABULARY_ABSENT;
    return vocabulary_find(&tokenizer->vocabulary, text.start, span_size(text));
}

/* Adds nothing unless every byte has its token. */
static bool add_bytes(Word *word, Span character) {
    size_t before = word->count;
    for (; character.start < character.end; character.start++) {
        char name[sizeof "<0xFF>"];
        (void)snprintf(name, sizeof name, "<0x%02X>", (unsigned char)*character.start);
        int32_t id = vocabulary_find(&word->tokenizer->vocabulary, name, sizeof name - 1);
        if (id == VOCABULARY_ABSENT) {
            word->count = before;
            return false;
        }
        add_symbol(word, id);
    }
    return true;
}

static void add_characters(Word *word, Span text) {
    const Tokenizer *tokenizer = word->tokenizer;
    for (bool fusing = false; span_size(text);) {
        const char *start = text.start;
        span_take(&text);
        Span character = {start, text.start};
        int32_t id = find(tokenizer, character);
        bool known = id != VOCABULARY_ABSENT;
        if (known)
            add_symbol(word, id);
        else if (tokenizer->flags & BPE_BYTE_FALLBACK)
            known = add_bytes(word, character);
        if (!known && !fusing && tokenizer->unknown != VOCABULARY_ABSENT)
            add_symbol(word, tokenizer->unknown);
        fusing = !known && (tokenizer->flags & BPE_FUSE_UNKNOWN);
    }
}

static Status encode(Word *word, Span text, IdList *list) {
    add_characters(word, text);
    merge_all(word);
    for (size_t at = 0; at < word->count; at = word->symbols[at].next)
        TRY(id_list_add(list, word->symbols[at].id));
    return STATUS_OK;
}

Status bpe_encode_word(const Tokenizer *tokenizer, Span word, IdList *list) {
    int32_t whole = tokenizer->flags & BPE_WHOLE_WORDS ? find(tokenizer, word) : VOCABULARY_ABSENT;
    if (whole != VOCABULARY_ABSENT)
        return id_list_add(list, whole);
    Word state = {.tokenizer = tokenizer,
                  .symbols = calloc(span_size(word), sizeof(Symbol)),
                  .heap = calloc(span_size(word), 2 * sizeof(Candidate))};
    Status status =
        state.symbols && state.heap ? encode(&state, word, list) : status_out_of_memory();
    free(state.symbols);
    free(state.heap);
    return status;
}
