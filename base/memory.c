#include "base/memory.h"

#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "base/redzone.h"
#include "base/units.h"

#define HUGE_PAGE ((size_t)2 << 20)

static size_t whole_pages(size_t bytes) {
    bytes += REDZONE_BYTES;
    return bytes ? (bytes + HUGE_PAGE - 1) & ~(HUGE_PAGE - 1) : HUGE_PAGE;
}

Status memory_map(size_t bytes, void **memory) {
    *memory = NULL;
    size_t size = whole_pages(bytes);
    char *start = MAP_FAILED;
    if (bytes <= SIZE_MAX / 2)
        start = mmap(NULL, size + HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS,
                     -1, 0);
    if (start == MAP_FAILED)
        return status_error("out of memory: cannot allocate %s, with %s available",
                            human_bytes(bytes).text, human_bytes(memory_available()).text);
    size_t before = -(uintptr_t)start & (HUGE_PAGE - 1);
    if (before)
        munmap(start, before);
    munmap(start + before + size, HUGE_PAGE - before);
    *memory = start + before;
    madvise(*memory, size, MADV_HUGEPAGE);
    redzone_close(start + before + bytes, size - bytes);
    return STATUS_OK;
}

void memory_unmap(void *memory, size_t bytes) {
    if (!memory)
        return;
    redzone_open((char *)memory + bytes, whole_pages(bytes) - bytes);
    munmap(memory, whole_pages(bytes));
}

/* The number after `key` on the first line of folder/name that starts with it. */
static uint64_t read_figure(const char *folder, const char *name, const char *key,
                            uint64_t fallback) {
    char path[PATH_MAX], line[256];
    if (snprintf(path, sizeof path, "%s/%s", folder, name) >= (int)sizeof path)
        return fallback;
    FILE *file = fopen(path, "re");
    if (!file)
        return fallback;
    bool found = false;
    while (!found && fgets(line, sizeof line, file))
        found = strncmp(line, key, strlen(key)) == 0;
    (void)fclose(file);
    if (!found)
        return fallback;
    char *end;
    uint64_t value = strtoull(line + strlen(key), &end, 10);
    return end == line + strlen(key) ? fallback : value;
}

typedef struct {
    const char *marker; /* precedes the group's path in /proc/self/cgroup */
    const char *mount, *limit, *usage;
    const char *active_cache, *inactive_cache; /* counted in the usage, but reclaimable */
} CgroupVersion;

static const CgroupVersion CGROUP_2 = {
    "0::", "/sys/fs/cgroup", "memory.max", "memory.current", "active_file ", "inactive_file "};
static const CgroupVersion CGROUP_1 = {
    ":memory:",           "/sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes",
    "total_active_file ", "total_inactive_file "};

static uint64_t least(uint64_t a, uint64_t b) {
    return a < b ? a : b;
}

static uint64_t room_in_group(const CgroupVersion *version, const char *folder) {
    uint64_t limit = read_figure(folder, version->limit, "", UINT64_MAX);
    if (limit == UINT64_MAX)
        return limit;
    uint64_t used = read_figure(folder, version->usage, "", 0);
    used -= least(used, read_figure(folder, "memory.stat", version->active_cache, 0));
    used -= least(used, read_figure(folder, "memory.stat", version->inactive_cache, 0));
    return limit - least(limit, used);
}

/* Every ancestor's limit applies too. */
static uint64_t room_in_hierarchy(const CgroupVersion *version, const char *root,
                                  const char *line) {
    const char *marker = strstr(line, version->marker);
    if (!marker)
        return UINT64_MAX;
    char folder[PATH_MAX];
    if (snprintf(folder, sizeof folder, "%s%s%s", root, version->mount,
                 marker + strlen(version->marker)) >= (int)sizeof folder)
        return UINT64_MAX;
    char *group = folder + strlen(root) + strlen(version->mount);
    uint64_t room = room_in_group(version, folder);
    for (char *slash; (slash = strrchr(group, '/'));) {
        *slash = '\0';
        room = least(room, room_in_group(version, folder));
    }
    return room;
}

uint64_t memory_available_under(const char *root) {
    uint64_t kibibytes = read_figure(root, "proc/meminfo", "MemAvailable:", UINT64_MAX);
    uint64_t room = kibibytes == UINT64_MAX ? UINT64_MAX : 1024 * kibibytes;
    char line[PATH_MAX];
    (void)snprintf(line, sizeof line, "%s/proc/self/cgroup", root);
    FILE *groups = fopen(line, "re");
    if (!groups)
        return room;
    while (fgets(line, sizeof line, groups)) {
        line[strcspn(line, "\n")] = '\0';
        room = least(room, room_in_hierarchy(&CGROUP_2, root, line));
        room = least(room, room_in_hierarchy(&CGROUP_1, root, line));
    }
    (void)fclose(groups);
    return room;
}

uint64_t memory_available(void) {
    return memory_available_under("");
}

uint64_t memory_peak(void) {
    struct rusage usage;
    return getrusage(RUSAGE_SELF, &usage) ? 0 : 1024 * (uint64_t)usage.ru_maxrss;
}
