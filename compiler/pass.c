#include "compiler/pass.h"

#include <setjmp.h>

struct Pass {
    Arena *arena;
    jmp_buf leave;
    Status volatile status;
};

Status pass_run(Arena *arena, void (*body)(Pass *pass, void *context), void *context) {
    Pass pass = {.arena = arena};
    if (!setjmp(pass.leave))
        body(&pass, context);
    return pass.status;
}

void pass_fail(Pass *pass, Status status) {
    pass->status = status;
    longjmp(pass->leave, 1);
}

void *pass_checked(Pass *pass, void *memory) {
    if (!memory)
        pass_fail(pass, status_out_of_memory());
    return memory;
}

Arena *pass_arena(Pass *pass) {
    return pass->arena;
}
