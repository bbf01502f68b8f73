/* How much more memory this process may take, and giving back what it no longer needs. */
#ifndef HZ_BASE_AVAILABLE_MEMORY_H
#define HZ_BASE_AVAILABLE_MEMORY_H

/* Bytes for each of the `neighbours` ranks on this node: the least that the system, the control groups, SLURM and the
 * address-space limit leave; infinite if none says. /proc and /sys are looked for under `root`, normally "". */
double hz_available_memory(const char *root, int neighbours);

/* Returns the heap's free pages to the system, where the C library can. Holes that are too small for what is allocated
 * next would otherwise count towards the process's memory. */
void hz_return_free_pages(void);

#endif
