/* Shows AddressSanitizer the bounds inside memory that we hand out ourselves. Without it, these do
 * nothing. */
#ifndef AEGIS_BASE_REDZONE_H
#define AEGIS_BASE_REDZONE_H

#include <stddef.h>

#if defined(__SANITIZE_ADDRESS__)
#define HAS_REDZONES 1
#elif defined(__has_feature)
#if __has_feature(address_sanitizer)
#define HAS_REDZONES 1
#endif
#endif

/* REDZONE_BYTES is the least gap to leave after an allocation. Memory must be opened again before
 * it is unmapped. */
#ifdef HAS_REDZONES
#include <sanitizer/asan_interface.h>
#define REDZONE_BYTES ((size_t)64)
#define redzone_close(start, size) ASAN_POISON_MEMORY_REGION(start, size)
#define redzone_open(start, size) ASAN_UNPOISON_MEMORY_REGION(start, size)
#else
#define REDZONE_BYTES ((size_t)0)
#define redzone_close(start, size) ((void)(start), (void)(size))
#define redzone_open(start, size) ((void)(start), (void)(size))
#endif

#endif
