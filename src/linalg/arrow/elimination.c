/* Block Gaussian elimination of the groups, in the notation of arrow.h. With D = L L', W = Y L'^-1 and G = W W',
 * Woodbury's identity gives
 *
 *     (D + Y'K Y)^-1 = L'^-1 (1 - W'N W) L^-1,   N = (1 + K G)^-1 K,
 *
 * and the Schur complement of the groups is C = A - F G T', with F = T (1 - G N).
 *
 * A factor holds L^-1 in its blocks and W in its vectors. Its core has the Cholesky factor of C in place of A, F in
 * place of T, and N in place of K. */
#include "linalg/arrow/parts.h"
#include "linalg/dense.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

/* Replaces a block by L^-1. Returns HZ_NONE, or the first row at which it is not positive definite. The blocks are too
 * small to be worth a call of LAPACK each. */
static size_t invert_root(double *block, size_t width) {
    for (size_t i = 0; i < width; i++) {
        double *row = block + i * width;
        for (size_t j = i; j-- > 0;) row[j] = hz_dot(block + j * width, row, j + 1);
        double pivot = row[i] - hz_dot(row, row, i);
        if (!(pivot > 0) || isinf(pivot)) return i;
        row[i] = 1 / sqrt(pivot);
        for (size_t j = 0; j < i; j++) {
            double sum = 0;
            for (size_t k = j; k < i; k++) sum += row[k] * block[k * width + j];
            row[j] = -sum * row[i];
        }
        for (size_t j = i + 1; j < width; j++) row[j] = 0;
    }
    return HZ_NONE;
}

/* Returns HZ_NONE, or the parameter at fault. */
static size_t factor_blocks(hz_arrow *arrow) {
    size_t width = arrow->shape.width;
    const size_t *parameters = arrow->shape.parameters + arrow->shape.corner;
    for (size_t first = 0; first < arrow->shape.length; first += width) {
        double *block = arrow->blocks + first * width;
        for (size_t i = 0; i < width; i++)
            if (parameters[first + i] == HZ_NONE) block[i * width + i] = 1;
        size_t failed = invert_root(block, width);
        if (failed != HZ_NONE) return parameters[first + failed];
    }
    return HZ_NONE;
}

/* R with R'R = `gram`, which may be singular. The rows of `root` are eigenvectors of the correlations. */
static bool take_root(hz_view gram, hz_view root, double *values) {
    size_t size = gram.rows;
    for (size_t i = 0; i < size; i++)
        for (size_t j = 0; j < size; j++) {
            double scale = sqrt(*hz_view_at(gram, i, i)) * sqrt(*hz_view_at(gram, j, j));
            *hz_view_at(root, i, j) = scale > 0 ? *hz_view_at(gram, i, j) / scale : 0;
        }
    if (!hz_dense_eigen(root.values, size, values)) return false;
    for (size_t i = 0; i < size; i++)
        for (size_t j = 0; j < size; j++) *hz_view_at(root, i, j) *= sqrt(fmax(values[i], 0) * *hz_view_at(gram, j, j));
    return true;
}

/* Replaces K by N = K - K R'(1 + R K R')^-1 R K, with R'R = G. The matrix in brackets is positive definite exactly if
 * D + Y'K Y is, and has the determinant of that over D's. `work` has room for four such squares. */
static bool decouple(hz_arrow *arrow, hz_view coupled, hz_view gram, double *work) {
    size_t size = coupled.rows, square = size * size;
    hz_view root = hz_view_of(work, size, size), half = hz_view_of(work + square, size, size);
    hz_view middle = hz_view_of(work + 2 * square, size, size), solved = hz_view_of(work + 3 * square, size, size);
    if (!take_root(gram, root, half.values)) return false;
    hz_view_multiply(half, 0, 1, coupled, hz_transposed(root));
    hz_view_multiply(middle, 0, 1, root, half);
    for (size_t i = 0; i < size; i++) *hz_view_at(middle, i, i) += 1;
    if (hz_dense_factor(middle.values, size) != HZ_NONE) return false;
    for (size_t i = 0; i < size; i++) arrow->coupling *= *hz_view_at(middle, i, i);
    hz_view_copy(solved, half);
    hz_dense_solve(middle.values, size, solved.values, size);
    hz_view_multiply(coupled, 1, -1, half, hz_transposed(solved));
    hz_view_symmetrize(coupled);
    return true;
}

/* Returns HZ_NONE, or a parameter at fault. `work` has room for six squares of the core's order. */
static size_t factor_core(hz_arrow *arrow, double *work) {
    size_t corner = arrow->shape.corner, rank = arrow->rank, first = hz_arrow_first_coupled(arrow);
    size_t coupled = rank - first;
    hz_view core = hz_arrow_core(arrow), gram = hz_view_of(work, rank, rank);
    hz_view t = hz_view_part(core, 0, corner, corner, rank), tg = hz_view_of(work + rank * rank, corner, rank);
    hz_view n = hz_view_part(core, corner + first, corner + first, coupled, coupled);
    double *rest = tg.values + corner * rank;
    cblas_dsyrk(CblasRowMajor, CblasLower, CblasNoTrans, (int)rank, (int)arrow->shape.length, 1, arrow->vectors,
                (int)arrow->shape.length, 0, gram.values, (int)hz_larger(rank, 1));
    for (size_t i = 0; i < rank; i++)
        for (size_t j = 0; j < i; j++) *hz_view_at(gram, j, i) = *hz_view_at(gram, i, j);
    arrow->coupling = 1;
    if (coupled > 0 && !decouple(arrow, n, hz_view_part(gram, first, first, coupled, coupled), rest))
        return arrow->shape.size - 1;
    hz_view_multiply(tg, 0, 1, t, gram);
    hz_view_multiply(hz_view_part(t, 0, first, corner, coupled), 1, -1, hz_view_part(tg, 0, first, corner, coupled), n);
    hz_view schur = hz_view_of(rest, corner, corner), eliminated = hz_view_of(arrow->eliminated, corner, corner);
    hz_view_multiply(eliminated, 0, 1, t, hz_transposed(tg));
    hz_view_copy(schur, core);
    hz_view_add(schur, -1, eliminated);
    size_t failed = hz_dense_factor(schur.values, corner);
    hz_view_copy(hz_view_part(core, 0, 0, corner, corner), schur);
    return failed == HZ_NONE ? HZ_NONE : arrow->shape.parameters[failed];
}

size_t hz_arrow_factor(hz_arrow *arrow) {
    size_t order = hz_arrow_order(arrow), failed = factor_blocks(arrow);
    arrow->factorized = true;
    if (failed != HZ_NONE) return failed;
    hz_blocks_apply(arrow, false, hz_arrow_vectors(arrow));
    double *work = hz_aligned(order * order * 6, sizeof *work);
    arrow->failed |= !work;
    failed = arrow->failed ? 0 : factor_core(arrow, work);
    free(work);
    return failed;
}

/* Replaces each row b by the solution of C x = b. */
static void solve_corner(const hz_arrow *factor, hz_view rows) {
    int order = (int)hz_arrow_order(factor);
    for (int pass = 0; pass < 2; pass++)
        cblas_dtrsm(CblasRowMajor, CblasRight, CblasLower, pass == 0 ? CblasTrans : CblasNoTrans, CblasNonUnit,
                    (int)rows.rows, (int)rows.columns, 1, factor->core, order, rows.values, (int)rows.stride);
}

/* With y = L^-1 b in the groups and t = W y, the solution is x = C^-1 (b - F t) in the corner and
 * L'^-1 (y - W'(F'x + N t)) in the groups. */
void hz_arrow_solve(const hz_arrow *factor, double *vectors, size_t count) {
    const hz_arrow_shape *shape = &factor->shape;
    size_t corner = shape->corner, rank = factor->rank, order = hz_arrow_order(factor);
    hz_view core = hz_arrow_core(factor);
    for (size_t done = 0; done < count; done += HZ_ARROW_BATCH) {
        size_t part = hz_smaller(HZ_ARROW_BATCH, count - done);
        hz_view y = hz_view_of(factor->work, part, shape->length), both = hz_view_of(factor->scratch, part, order);
        hz_view x = hz_view_part(both, 0, 0, part, corner), t = hz_view_part(both, 0, corner, part, rank);
        hz_view back = hz_view_of(factor->scratch + part * order, part, rank);
        hz_arrow_split(shape, vectors + done * shape->size, x, y);
        if (!hz_view_is_zero(y)) hz_blocks_apply(factor, false, y);
        hz_arrow_project(factor, y, t);
        hz_view_multiply(x, 1, -1, t, hz_transposed(hz_view_part(core, 0, corner, corner, rank)));
        solve_corner(factor, x);
        hz_view_multiply(back, 0, 1, both, hz_view_part(core, 0, corner, order, rank));
        hz_view_multiply(y, 1, -1, back, hz_arrow_vectors(factor));
        hz_blocks_apply(factor, true, y);
        hz_arrow_join(shape, x, y, vectors + done * shape->size);
    }
}

void hz_arrow_reduced_solve(const hz_arrow *factor, double *vectors, size_t count) {
    solve_corner(factor, hz_view_of(vectors, count, factor->shape.corner));
}

void hz_arrow_reduced_multiply(const hz_arrow *arrow, const hz_arrow *factor, double *vectors, size_t count) {
    size_t corner = arrow->shape.corner, order = hz_arrow_order(arrow);
    for (double *x = vectors; x < vectors + count * corner; x += corner) {
        double *old = memcpy(factor->scratch, x, corner * sizeof *x);
        for (size_t i = 0; i < corner; i++) {
            x[i] = 0;
            for (size_t j = 0; j < corner; j++)
                x[i] += (arrow->core[i * order + j] - factor->eliminated[i * corner + j]) * old[j];
        }
    }
}

/* The groups of hz_arrow_solve, with y = 0. */
void hz_arrow_extend(const hz_arrow *factor, double *vector) {
    size_t corner = factor->shape.corner;
    hz_view x = hz_view_of(memcpy(factor->scratch, vector, corner * sizeof *vector), 1, corner);
    hz_view back = hz_view_of(factor->scratch + corner, 1, factor->rank);
    hz_view y = hz_view_of(factor->work, 1, factor->shape.length);
    hz_view_multiply(back, 0, 1, x, hz_view_part(hz_arrow_core(factor), 0, corner, corner, factor->rank));
    hz_view_multiply(y, 0, -1, back, hz_arrow_vectors(factor));
    hz_blocks_apply(factor, true, y);
    hz_arrow_join(&factor->shape, x, y, vector);
}

/* Replaces each block B, which is lower triangular, by B'B. */
static void square_blocks(hz_arrow *factor) {
    size_t width = factor->shape.width;
    for (size_t first = 0; first < factor->shape.length; first += width) {
        double *block = factor->blocks + first * width;
        for (size_t i = 0; i < width; i++)
            for (size_t j = 0; j <= i; j++) {
                double sum = 0;
                for (size_t k = i; k < width; k++) sum += block[k * width + i] * block[k * width + j];
                block[i * width + j] = block[j * width + i] = sum;
            }
    }
}

/* The inverse has the blocks D^-1, the vectors Y D^-1, and the core A = C^-1, T = -C^-1 F, K = F'C^-1 F - N. */
void hz_arrow_invert(hz_arrow *factor) {
    size_t corner = factor->shape.corner, rank = factor->rank;
    hz_view core = hz_arrow_core(factor), a = hz_view_part(core, 0, 0, corner, corner);
    hz_view t = hz_view_part(core, 0, corner, corner, rank), mirror = hz_view_part(core, corner, 0, rank, corner);
    hz_view k = hz_view_part(core, corner, corner, rank, rank);
    hz_view inverse = hz_view_of(hz_aligned(corner * corner, sizeof(double)), corner, corner);
    factor->factorized = false;
    factor->failed |= !inverse.values;
    if (!inverse.values) return;
    hz_blocks_apply(factor, true, hz_arrow_vectors(factor));
    square_blocks(factor);
    hz_view_copy(mirror, hz_transposed(t));
    solve_corner(factor, mirror);
    hz_view_multiply(k, -1, 1, mirror, t);
    hz_view_symmetrize(k);
    for (size_t i = 0; i < rank; i++)
        for (size_t j = 0; j < corner; j++)
            *hz_view_at(t, j, i) = *hz_view_at(mirror, i, j) = -*hz_view_at(mirror, i, j);
    hz_view_copy(inverse, a);
    hz_dense_invert(inverse.values, corner);
    hz_view_copy(a, inverse);
    free(inverse.values);
}
