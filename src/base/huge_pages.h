/* Arrays of hundreds of megabytes, which take seconds to fill in pages of the usual size. */
#ifndef HZ_BASE_HUGE_PAGES_H
#define HZ_BASE_HUGE_PAGES_H

#include <stddef.h>

/* As hz_aligned, in huge pages where the system offers them. */
void *hz_aligned_huge(size_t count, size_t size);

#endif
