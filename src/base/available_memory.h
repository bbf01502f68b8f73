/* How much more memory this process may take. */
#ifndef HZ_BASE_AVAILABLE_MEMORY_H
#define HZ_BASE_AVAILABLE_MEMORY_H

/* Bytes for each of the `neighbours` ranks on this node: the least that the system, the control groups, SLURM and the
 * address-space limit leave; infinite if none says. /proc and /sys are looked for under `root`, normally "". */
double hz_available_memory(const char *root, int neighbours);

#endif
