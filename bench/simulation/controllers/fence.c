/* This is linked last, after the firmware's own variables. A write that runs past their end then
 * crashes here, before it reaches the bench's memory. */

#ifdef __linux__
#include <stdint.h>
#include <sys/mman.h>

#define PAGE 65536 /* the largest that Linux uses */

static char clutchbench_fence[2 * PAGE];

__attribute__((constructor)) static void clutchbench_raise_fence(void)
{
    mprotect((void *)(((uintptr_t)clutchbench_fence + PAGE - 1) / PAGE * PAGE), PAGE, PROT_NONE);
}
#endif

typedef int clutchbench_is_not_empty;
