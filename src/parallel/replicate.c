#include "parallel/replicate.h"

#include "base/available_memory.h"
#include "parallel/collective.h"

enum { LARGEST_REDUCTION = 1 << 23 };

void hz_allreduce_disjoint(hz_context *context, void *bytes, size_t length) {
    for (size_t done = 0; done < length; done += LARGEST_REDUCTION)
        MPI_Allreduce(MPI_IN_PLACE, (char *)bytes + done, (int)hz_smaller(length - done, LARGEST_REDUCTION), MPI_BYTE,
                      MPI_BOR, context->comm);
}

double hz_memory_per_rank(hz_context *context) {
    MPI_Comm node;
    int neighbours;
    MPI_Comm_split_type(context->comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    MPI_Comm_size(node, &neighbours);
    MPI_Comm_free(&node);
    double bytes = hz_available_memory("", neighbours);
    hz_allreduce_min(context, &bytes, 1);
    return bytes;
}
