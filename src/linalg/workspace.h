#ifndef HZ_LINALG_WORKSPACE_H
#define HZ_LINALG_WORKSPACE_H

#include "parallel/context.h"

/* OpenBLAS maps its workspace on first use, and tries for ever if a limit on memory refuses that. Call this before any
 * linear algebra: it fails where there is no room, and otherwise has the workspace mapped, for good. */
hz_status hz_linalg_claim_workspace(hz_context *context);

#endif
