/* How much more memory this process may take. */
#ifndef HZ_FIT_HEADROOM_H
#define HZ_FIT_HEADROOM_H

/* Bytes for each of the `neighbours` ranks on this node: the least that the system, the control groups, SLURM and the
 * address-space limit leave; infinite if none says. /proc and /sys are looked for under `root`, normally "". */
double hz_headroom(const char *root, int neighbours);

#endif
