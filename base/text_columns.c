#include "base/text_columns.h"

/* Each pair's two names, as GLUE and Hugging Face have them. The last two are no pair. */
static const char *const NAMES[TEXT_COLUMN_NAMES] = {
    "sentence1", "sentence2", "premise",   "hypothesis", "question1",
    "question2", "text",      "text_pair", "sentence",   "question"};

enum {
    NAME_TEXT = 6,
    NAME_SENTENCE = 8,
    NAME_QUESTION = 9
};

void column_names_add(ColumnNames *seen, const Cell *name, size_t place) {
    for (size_t i = 0; i < TEXT_COLUMN_NAMES; i++) {
        if (cell_is(name, NAMES[i])) {
            seen->places[i] = place;
            seen->counts[i]++;
        }
    }
}

Status column_names_choose(const ColumnNames *seen, const char *what, TextColumns *chosen) {
    *chosen = (TextColumns){0};
    size_t choices = 0;
    for (size_t i = 0; i <= NAME_SENTENCE; i += 2) {
        size_t seconds = i < NAME_SENTENCE ? seen->counts[i + 1] : 0;
        if (!seen->counts[i] || (!seconds && i < NAME_TEXT))
            continue;
        choices += seen->counts[i] * (seconds ? seconds : 1);
        *chosen = (TextColumns){{seen->places[i], seen->places[i + 1]}, seconds ? 2 : 1};
    }
    if (choices > 1)
        return status_error("more than one %s is named 'sentence' or 'text', or as a pair's text; "
                            "keep one text or one pair",
                            what);
    if (seen->counts[NAME_SENTENCE] && seen->counts[NAME_QUESTION])
        return status_error("'question' and 'sentence' may be a pair; if so, name them 'sentence1' "
                            "and 'sentence2', and if not, rename 'question'");
    return STATUS_OK;
}
