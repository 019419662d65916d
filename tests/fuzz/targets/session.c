/* What passes between a client and a server: client file, keys, ciphertexts and checkpoints. The
 * files of one session share a folder, and its checkpoints have folders within that. */
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "base/path.h"
#include "plans/plan_file.h"
#include "runtime/service.h"
#include "tests/fuzz/checks.h"
#include "tests/fuzz/targets/client_file.h"
#include "tests/fuzz/targets/targets.h"

static Status serve(Arena *arena, const char *sibling, const char *checkpoint_folder) {
    Plan plan;
    require_ok(plan_read(arena, path_beside(arena, sibling, "model.plan"), &plan));
    Service service = {.plan = &plan,
                       .options = {.threads = 1, .progress = sink()},
                       .keys_path = path_beside(arena, sibling, "eval.keys")};
    Status status = service_start(&service);
    if (!status)
        status = service_answer(&service, path_beside(arena, sibling, "request.ct"), "answer.ct",
                                checkpoint_folder);
    service_stop(&service);
    return status;
}

/* A run removes its checkpoints, so it gets a link to the sample in a folder of its own. */
static Status resume(Arena *arena, const char *path) {
    static const char FOLDER[] = "resumed";
    const char **left;
    size_t count;
    require_ok(folder_create(FOLDER));
    require_ok(folder_list(arena, FOLDER, ".checkpoint", &left, &count));
    for (size_t i = 0; i < count; i++)
        require(unlink(left[i]) == 0, "an old checkpoint can be removed");
    require(link(path, path_join(arena, FOLDER, path_name(path))) == 0, "a sample can be linked");
    return serve(arena, path_folder(arena, path), FOLDER);
}

static Status decrypt(Arena *arena, const char *sibling) {
    Session session = {.client_path = path_beside(arena, sibling, "model.client"), .threads = 1};
    require_ok(session_open(&session));
    Status status = session_unlock(&session, path_beside(arena, sibling, "secret.key"));
    if (!status)
        status = session_decrypt(&session, path_beside(arena, sibling, "response.ct"),
                                 print_answers, &session.file);
    session_close(&session);
    return status;
}

Status fuzz_session(Arena *arena, const char *path) {
    if (path_has_extension(path, ".client"))
        return use_client_file(arena, path);
    if (path_has_extension(path, ".checkpoint"))
        return resume(arena, path);
    if (strcmp(path_name(path), "secret.key") == 0 || strcmp(path_name(path), "response.ct") == 0)
        return decrypt(arena, path);
    return serve(arena, path, NULL);
}
