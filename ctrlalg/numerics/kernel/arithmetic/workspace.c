/* The memory of one call, handed out as a stack, and the way out of a call that cannot be served. */

#include "arithmetic.h"

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
enum { GAP = 64 }; /* Forbidden bytes between two allocations. */
#else
#define ASAN_POISON_MEMORY_REGION(start, bytes) ((void)0)
#define ASAN_UNPOISON_MEMORY_REGION(start, bytes) ((void)0)
enum { GAP = 0 };
#endif

enum { ALIGNMENT = 64 };

static _Thread_local struct {
    char *memory;
    size_t used;
    const char *reason;
    jmp_buf exit;
} workspace;

/* Whether doubles round to nearest, and subnormal numbers are neither flushed nor read as zero. */
static bool arithmetic_is_standard(void) {
    volatile double one = 1, small = 0x1p-54, least_normal = DBL_MIN;
    volatile double subnormal = least_normal / 2;
    bool to_nearest = one + small == one && one - small == one;
    return to_nearest && subnormal + subnormal == least_normal;
}

const char *run_job(void (*job)(void *), void *argument, char *memory) {
    if (!arithmetic_is_standard())
        return "the rounding mode is changed, or subnormal numbers are flushed";
    workspace.memory = memory;
    workspace.used = -(uintptr_t)memory % ALIGNMENT;
    workspace.reason = NULL;
    ASAN_POISON_MEMORY_REGION(memory, WORKSPACE_BYTES);
    if (setjmp(workspace.exit) == 0)
        job(argument);
    ASAN_UNPOISON_MEMORY_REGION(workspace.memory, WORKSPACE_BYTES);
    return workspace.reason;
}

void decline(const char *reason) {
    workspace.reason = reason;
    longjmp(workspace.exit, 1);
}

void *allocate(size_t bytes) {
    size_t taken = (bytes + GAP + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    if (taken > WORKSPACE_BYTES - workspace.used)
        decline("the workspace is full");
    char *start = workspace.memory + workspace.used;
    workspace.used += taken;
    ASAN_UNPOISON_MEMORY_REGION(start, bytes);
    return start;
}

size_t mark(void) { return workspace.used; }

void release(size_t position) {
    ASAN_POISON_MEMORY_REGION(workspace.memory + position, workspace.used - position);
    workspace.used = position;
}

void *move_down(const void *source, size_t bytes) {
    ASAN_UNPOISON_MEMORY_REGION(source, bytes);
    return memmove(allocate(bytes), source, bytes);
}
