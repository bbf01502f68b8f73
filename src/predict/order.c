#include "predict/order.h"

#include <math.h>
#include <stdlib.h>

static int compare(const void *a, const void *b) {
    double left = *(const double *)a, right = *(const double *)b;
    return (left > right) - (left < right);
}

size_t hz_sort_distinct(double *values, size_t count) {
    if (count == 0) return 0;
    qsort(values, count, sizeof *values, compare);
    size_t kept = 1;
    for (size_t i = 1; i < count; i++)
        if (values[i] != values[kept - 1]) values[kept++] = values[i];
    return kept;
}

size_t hz_count_up_to(const double *sorted, size_t count, double limit) {
    size_t low = 0;
    while (low < count) {
        size_t middle = low + (count - low) / 2;
        if (sorted[middle] <= limit)
            low = middle + 1;
        else
            count = middle;
    }
    return low;
}

/* Hoare's selection: puts the value of that rank in its place, with none larger before it and none smaller after. */
static void select_rank(double *values, ptrdiff_t count, ptrdiff_t rank) {
    for (ptrdiff_t low = 0, high = count - 1; low < high;) {
        double pivot = values[rank];
        ptrdiff_t i = low, j = high;
        while (i <= j) {
            while (values[i] < pivot) i++;
            while (pivot < values[j]) j--;
            if (i > j) break;
            double swapped = values[i];
            values[i++] = values[j];
            values[j--] = swapped;
        }
        if (j < rank) low = i;
        if (rank < i) high = j;
    }
}

double hz_quantile(double *values, size_t count, double probability) {
    double position = fmin(fmax(probability * (double)(count + 1) - 1, 0), (double)(count - 1));
    size_t rank = (size_t)position;
    select_rank(values, (ptrdiff_t)count, (ptrdiff_t)rank);
    double low = values[rank], high = INFINITY, fraction = position - (double)rank;
    if (fraction == 0) return low;
    for (size_t i = rank + 1; i < count; i++) high = values[i] < high ? values[i] : high;
    return isfinite(low) ? low + fraction * (high - low) : low;
}
