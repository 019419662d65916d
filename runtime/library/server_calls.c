#include <stdlib.h>

#include "base/integers.h"
#include "base/overwrite.h"
#include "plans/plan_file.h"
#include "plans/security.h"
#include "runtime/backend_choice.h"
#include "runtime/library/calls.h"
#include "runtime/service.h"

struct AegisPlan {
    Arena arena;
    const char *path;
    Plan plan;
};

struct AegisServer {
    Arena arena;
    const AegisPlan *plan;
    Service service;
};

AegisError *aegis_plan_open(const char *path, AegisPlan **plan) {
    REQUIRE(plan);
    *plan = NULL;
    REQUIRE(path);
    AegisPlan *opened = calloc(1, sizeof *opened);
    if (!opened)
        return public_error(status_out_of_memory());
    opened->path = arena_format(&opened->arena, "%s", path);
    Status status =
        opened->path ? plan_read(&opened->arena, path, &opened->plan) : status_out_of_memory();
    if (status)
        aegis_plan_close(opened);
    else
        *plan = opened;
    return public_error(status);
}

void aegis_plan_close(AegisPlan *plan) {
    if (plan)
        arena_release(&plan->arena);
    free(plan);
}

bool aegis_plan_is_secure(const AegisPlan *plan) {
    return plan && security_assess(&plan->plan.ring).secure;
}

static Status start_server(AegisServer *server, const char *keys_path, const char *const *words) {
    Service *service = &server->service;
    uint32_t backend = BACKEND_AUTO;
    bool progress = false;
    const Option options[] = {
        {.name = "--backend", .choice = &backend, .choices = BACKEND_NAMES},
        {.name = "--threads",
         .integer = &service->options.threads,
         .low = 1,
         .high = THREAD_POOL_MAX_SIZE},
        {.name = "--timeout", .number = &service->options.timeout},
        {.name = "--progress", .flag = &progress},
    };
    TRY(call_options(words, options, COUNT_OF(options)));
    service->options.progress = progress ? stderr : NULL;
    service->plan = &server->plan->plan;
    service->keys_path = arena_format(&server->arena, "%s", keys_path);
    if (!service->keys_path)
        return status_out_of_memory();
    TRY(status_context(server_check_plan(service->plan), "%s", server->plan->path));
    TRY(backend_choose(backend, &cuda_engine, service->plan, &service->options));
    return service_start(service);
}

AegisError *aegis_server_open(const AegisPlan *plan, const char *keys_path,
                              const char *const *options, AegisServer **server) {
    REQUIRE(server);
    *server = NULL;
    REQUIRE(plan);
    REQUIRE(keys_path);
    AegisServer *opened = calloc(1, sizeof *opened);
    if (!opened)
        return public_error(status_out_of_memory());
    opened->plan = plan;
    Status status = start_server(opened, keys_path, options);
    if (status)
        aegis_server_close(opened);
    else
        *server = opened;
    return public_error(status);
}

void aegis_server_close(AegisServer *server) {
    if (!server)
        return;
    service_stop(&server->service);
    arena_release(&server->arena);
    free(server);
}

static Status answer(AegisServer *server, const char *request_path, const char *response_path,
                     const char *const *words) {
    const char *folder = NULL;
    TRY(call_options(words, &(Option){.name = "--checkpoint", .text = &folder}, 1));
    const char *const inputs[] = {server->plan->path, server->service.keys_path, request_path};
    TRY(overwrite_check(response_path, inputs, COUNT_OF(inputs)));
    return service_answer(&server->service, request_path, response_path, folder);
}

AegisError *aegis_server_run(AegisServer *server, const char *request_path,
                             const char *response_path, const char *const *options) {
    REQUIRE(server);
    REQUIRE(request_path);
    REQUIRE(response_path);
    return public_error(answer(server, request_path, response_path, options));
}
