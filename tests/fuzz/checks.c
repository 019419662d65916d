#include "tests/fuzz/checks.h"

#include <jansson.h>
#include <stdlib.h>
#include <string.h>

void require(bool holds, const char *rule) {
    if (holds)
        return;
    fprintf(stderr, "broken rule: %s\n", rule);
    abort();
}

void require_ok(Status status) {
    require(!status, status_message(status));
}

void require_printable(const Result *result) {
    char *text = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&text, &size);
    require(stream, "there is memory");
    result_print(stream, result, true);
    fclose(stream);
    json_t *answer = json_loadb(text, size, JSON_REJECT_DUPLICATES, NULL);
    require(answer, "an answer is JSON");
    json_decref(answer);
    free(text);
    result_print(sink(), result, false);
}

bool leaves_folder(const char *path) {
    for (const char *dots = path; (dots = strstr(dots, "..")); dots++)
        if ((dots == path || dots[-1] == '/') && (!dots[2] || dots[2] == '/'))
            return true;
    return path[0] == '/';
}

FILE *sink(void) {
    static FILE *null;
    if (!null)
        null = fopen("/dev/null", "we");
    require(null, "/dev/null opens");
    return null;
}
