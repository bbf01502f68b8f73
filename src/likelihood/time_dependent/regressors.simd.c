/* In the products here a vector holds neighbouring columns of one row of the design. */
#include "likelihood/time_dependent/regressors.h"

/* So many such vectors of every lane's row stay in registers. */
enum { TILE_VECTORS = 3, QUAD = 4 };
typedef hz_lanes row_tile[TILE_VECTORS][HZ_LANES];

/* One row (hz_target_row) of each lane's target, and what takes the weights out again where it is without them. */
typedef struct lane_targets {
    hz_lanes factors;
    double *rows[HZ_LANES];
} lane_targets;

HZ_INLINE void find_targets(const hz_time_workspace *work, const hz_lane_rows *lanes, size_t offset,
                            lane_targets *targets) {
    targets->factors = hz_splat(1);
    if (!work->apart.weighted) targets->factors = hz_where(lanes->weights != 0, 1 / lanes->weights);
    HZ_UNROLLED
    for (size_t lane = 0; lane < HZ_LANES; lane++) targets->rows[lane] = hz_target_row(work, lanes->rows[lane], offset);
}

HZ_INLINE void scatter_one(const lane_targets *targets, size_t place, hz_lanes derivatives) {
    derivatives *= targets->factors;
    HZ_UNROLLED
    for (size_t lane = 0; lane < HZ_LANES; lane++) targets->rows[lane][place] += derivatives[lane];
}

/* From two to four neighbours. Zeros may be added to the places after them. */
HZ_INLINE void scatter_four(const lane_targets *targets, size_t place, const hz_lanes *derivatives, size_t count) {
#if HZ_LANES > 2
    hz_lanes terms[QUAD] = {0};
    HZ_UNROLLED
    for (size_t i = 0; i < QUAD; i++)
        if (i < 2 || i < count) terms[i] = targets->factors * derivatives[i];
    double pairs[2][2][HZ_LANES]; /* [even or odd lanes][first or last two derivatives] */
    HZ_UNROLLED
    for (size_t half = 0; half < 2; half++) {
        hz_store(pairs[0][half], HZ_INTRINSIC(unpacklo)(terms[2 * half], terms[2 * half + 1]));
        hz_store(pairs[1][half], HZ_INTRINSIC(unpackhi)(terms[2 * half], terms[2 * half + 1]));
    }
    HZ_UNROLLED
    for (size_t lane = 0; lane < HZ_LANES; lane++) {
        double *sums = targets->rows[lane] + place;
        __m256d own = _mm256_loadu2_m128d(&pairs[lane % 2][1][lane / 2 * 2], &pairs[lane % 2][0][lane / 2 * 2]);
        _mm256_storeu_pd(sums, _mm256_loadu_pd(sums) + own);
    }
#else
    for (size_t i = 0; i < count; i++) scatter_one(targets, place + i, derivatives[i]);
#endif
}

static void scatter(const hz_time_workspace *work, const hz_lane_rows *lanes, size_t offset, const size_t *variables,
                    const hz_lanes *derivatives, size_t count) {
    lane_targets targets;
    find_targets(work, lanes, offset, &targets);
    for (size_t d = 0, run; d < count; d += run) {
        for (run = 1; run < QUAD && d + run < count && variables[d + run] == variables[d] + run;) run++;
        if (run == 1)
            scatter_one(&targets, variables[d], derivatives[d]);
        else
            scatter_four(&targets, variables[d], derivatives + d, run);
    }
}

void hz_add_scores(const hz_time_workspace *work, const hz_time_transition *transition, const hz_lane_rows *lanes,
                   const size_t *variables, const hz_lanes *derivatives) {
    const size_t count = hz_direction_count(work, transition);
    double *residuals = work->residuals + hz_transition_number(work, transition) * work->row_capacity;
    HZ_UNROLLED
    for (size_t lane = 0; lane < HZ_LANES; lane++) residuals[lanes->rows[lane]] += derivatives[count][lane];
    hz_lanes *gradient = work->gradient;
    for (size_t d = 0; d < count; d++) gradient[variables[d]] += derivatives[d];
    if (work->apart.scores) scatter(work, lanes, HZ_NONE, variables, derivatives, count);
}

HZ_INLINE double *cross_row(const hz_time_workspace *work, size_t variable, const hz_time_transition *transition) {
    return work->cross + variable * work->regressor_count + transition->first_regressor;
}

HZ_INLINE void add_vector(double *sums, hz_lanes terms) {
    hz_store(sums, hz_load(sums) + terms);
}

HZ_INLINE void find_rows(const hz_time_workspace *work, const hz_time_transition *transition, const hz_lane_rows *lanes,
                         const double *rows[HZ_LANES]) {
    HZ_UNROLLED
    for (size_t lane = 0; lane < HZ_LANES; lane++) rows[lane] = hz_regressors_in(work, transition, lanes->rows[lane]);
}

/* How many vectors the tile from `column` on has. */
HZ_INLINE size_t tile_width(const hz_time_transition *transition, size_t column) {
    return hz_smaller((transition->width - column + HZ_LANES - 1) / HZ_LANES, TILE_VECTORS);
}

/* Adds the sum over lanes of factor * tile to a row of sums, from vector `first` on. */
HZ_INLINE void add_tile(double *sums, const double factors[HZ_LANES], row_tile tile, size_t first, size_t width) {
    hz_lanes totals[TILE_VECTORS];
    HZ_UNROLLED
    for (size_t v = first; v < width; v++) totals[v] = hz_load(sums + v * HZ_LANES);
    HZ_UNROLLED
    for (size_t lane = 0; lane < HZ_LANES; lane++) {
        HZ_UNROLLED
        for (size_t v = first; v < width; v++) totals[v] += factors[lane] * tile[v][lane];
    }
    HZ_UNROLLED
    for (size_t v = first; v < width; v++) hz_store(sums + v * HZ_LANES, totals[v]);
}

HZ_INLINE void load_tile(row_tile tile, const double *const rows[HZ_LANES], size_t column, size_t width) {
    HZ_UNROLLED
    for (size_t v = 0; v < width; v++) {
        HZ_UNROLLED
        for (size_t lane = 0; lane < HZ_LANES; lane++) tile[v][lane] = hz_load(rows[lane] + column + v * HZ_LANES);
    }
}

HZ_INLINE void add_time_tile(double *sums, size_t stride, const double *const rows[HZ_LANES], size_t column,
                             size_t width, const size_t *variables, const hz_lanes *derivatives, size_t count) {
    row_tile tile;
    load_tile(tile, rows, column, width);
    for (size_t d = 0; d < count; d++)
        add_tile(sums + variables[d] * stride + column, (const double *)&derivatives[d], tile, 0, width);
}

void hz_add_time_pairs(const hz_time_workspace *work, const hz_time_transition *transition, const hz_lane_rows *lanes,
                       const size_t *variables, const hz_lanes *derivatives, size_t count) {
    if (count == 0) return;
    if (work->apart.cross && transition->offset != HZ_NONE)
        scatter(work, lanes, transition->offset, variables, derivatives, count);
    const double *rows[HZ_LANES];
    find_rows(work, transition, lanes, rows);
    for (size_t column = 0; column < transition->width; column += (size_t)TILE_VECTORS * HZ_LANES) {
        HZ_UNROLLED
        for (size_t width = 1; width <= TILE_VECTORS; width++)
            if (width == tile_width(transition, column))
                add_time_tile(cross_row(work, 0, transition), work->regressor_count, rows, column, width, variables,
                              derivatives, count);
    }
}

/* Second derivatives in the regressors of `other` and the intercept of `one`, on their way to the sums. */
typedef struct regressor_pairs {
    const hz_time_transition *one, *other;
    const hz_lane_rows *lanes, *stretches;
    const hz_lanes *derivatives; /* by stretch */
    size_t count;
    const hz_lanes *scores; /* for one intercept in one stretch, its first derivatives too; otherwise NULL */
} regressor_pairs;

HZ_INLINE void add_to_targets(const hz_time_workspace *work, const hz_lane_rows *lanes, size_t offset, size_t place,
                              hz_lanes factors, row_tile tile, size_t width) {
    lane_targets targets;
    find_targets(work, lanes, offset, &targets);
    factors *= targets.factors;
    if (lanes->one_target) {
        add_tile(targets.rows[0] + place, (const double *)&factors, tile, 0, width);
        return;
    }
    HZ_UNROLLED
    for (size_t lane = 0; lane < HZ_LANES; lane++) {
        HZ_UNROLLED
        for (size_t v = 0; v < width; v++)
            add_vector(targets.rows[lane] + place + v * HZ_LANES, factors[lane] * tile[v][lane]);
    }
}

/* z of `one` times the tile. Within one transition only the upper triangle is needed. */
HZ_INLINE void add_squares(const hz_time_workspace *work, const regressor_pairs *pairs, size_t column, row_tile tile,
                           size_t width) {
    const hz_time_transition *one = pairs->one;
    const double *rows[HZ_LANES];
    find_rows(work, one, pairs->lanes, rows);
    const size_t stride = work->regressor_count;
    double *sums = cross_row(work, work->model->time_count + one->first_regressor, pairs->other) + column;
    size_t d = 0;
    HZ_UNROLLED
    for (size_t first = 0; first < width; first++) {
        size_t end = one == pairs->other ? hz_smaller(one->width, column + (first + 1) * HZ_LANES) : one->width;
        for (; d < end; d++, sums += stride) {
            double factors[HZ_LANES];
            HZ_UNROLLED
            for (size_t lane = 0; lane < HZ_LANES; lane++) factors[lane] = rows[lane][d];
            add_tile(sums, factors, tile, first, width);
        }
    }
}

HZ_INLINE void add_regressor_tile(const hz_time_workspace *work, const regressor_pairs *pairs, size_t column,
                                  size_t width) {
    const size_t place = work->model->time_count + pairs->other->first_regressor + column;
    const double *rows[HZ_LANES], *factors = (const double *)pairs->derivatives;
    row_tile tile;
    find_rows(work, pairs->other, pairs->stretches, rows);
    load_tile(tile, rows, column, width);
    if (pairs->scores) {
        add_tile(cross_row(work, work->model->variable_count, pairs->other) + column, (const double *)pairs->scores,
                 tile, 0, width);
        if (work->apart.scores) add_to_targets(work, pairs->lanes, HZ_NONE, place, *pairs->scores, tile, width);
    }
    if (!work->second) return;
    HZ_UNROLLED
    for (size_t lane = 0; lane < HZ_LANES; lane++) {
        HZ_UNROLLED
        for (size_t v = 0; v < width; v++) tile[v][lane] *= factors[lane];
    }
    for (size_t j = 1; j < pairs->count; j++) {
        find_rows(work, pairs->other, &pairs->stretches[j], rows);
        factors += HZ_LANES;
        HZ_UNROLLED
        for (size_t lane = 0; lane < HZ_LANES; lane++) {
            HZ_UNROLLED
            for (size_t v = 0; v < width; v++)
                tile[v][lane] += factors[lane] * hz_load(rows[lane] + column + v * HZ_LANES);
        }
    }
    if (work->apart.cross && pairs->one->offset != HZ_NONE)
        add_to_targets(work, pairs->lanes, pairs->one->offset, place, hz_splat(1), tile, width);
    if (pairs->one <= pairs->other) add_squares(work, pairs, column, tile, width);
}

HZ_INLINE void add_to_offset(const hz_time_workspace *work, const hz_lane_rows *lanes, size_t offset, size_t other,
                             hz_lanes derivatives) {
    lane_targets targets;
    find_targets(work, lanes, offset, &targets);
    if (lanes->one_target)
        targets.rows[0][work->apart.offsets + other] += hz_lane_sum(targets.factors * derivatives);
    else
        scatter_one(&targets, work->apart.offsets + other, derivatives);
}

static void add_regressor_pairs(const hz_time_workspace *work, const regressor_pairs *pairs) {
    const hz_time_transition *one = pairs->one, *other = pairs->other;
    if (work->apart.stride > 0 && one->offset != HZ_NONE && other->offset != HZ_NONE) {
        hz_lanes total = pairs->derivatives[0];
        for (size_t j = 1; j < pairs->count; j++) total += pairs->derivatives[j];
        if (pairs->scores) add_to_offset(work, pairs->lanes, HZ_NONE, other->offset, *pairs->scores);
        if (work->apart.offset_rows) add_to_offset(work, pairs->lanes, one->offset, other->offset, total);
    }
    if (!work->in_variables || (one > other && !(work->apart.cross && one->offset != HZ_NONE))) return;
    for (size_t column = 0; column < other->width; column += (size_t)TILE_VECTORS * HZ_LANES) {
        HZ_UNROLLED
        for (size_t width = 1; width <= TILE_VECTORS; width++)
            if (width == tile_width(other, column)) add_regressor_tile(work, pairs, column, width);
    }
}

void hz_add_intercept_pairs(const hz_time_workspace *work, const hz_time_transition *one, const hz_lane_rows *lanes,
                            const hz_time_transition *other, const hz_lane_rows *stretches, const hz_lanes *derivatives,
                            size_t count) {
    add_regressor_pairs(work, &(regressor_pairs){one, other, lanes, stretches, derivatives, count, NULL});
}

void hz_add_curvatures(const hz_time_workspace *work, const hz_time_transition *transition, const hz_lane_rows *lanes,
                       hz_lanes derivatives) {
    double *curvatures = work->curvatures + hz_transition_number(work, transition) * work->row_capacity;
    HZ_UNROLLED
    for (size_t lane = 0; lane < HZ_LANES; lane++) curvatures[lanes->rows[lane]] += derivatives[lane];
}

/* Puts the section's rows in the order of their targets, so that neighbours mostly share theirs. */
static void order_rows(const hz_time_workspace *work) {
    enum { ROW_BITS = 16 };
    const hz_section *section = work->section;
    hz_keyed *order = work->sorting; /* an index holds the first row of a subject, and the number of its rows */
    for (size_t i = 0, row = 0; i < section->subject_count; row += section->row_counts[i++])
        order[i] = (hz_keyed){work->targets[row], row << ROW_BITS | section->row_counts[i]};
    if (work->evaluation->groups) hz_sort_keyed(order, order + section->subject_count, section->subject_count);
    uint16_t *ordered = work->ordered_rows;
    for (size_t i = 0; i < section->subject_count; i++)
        for (size_t row = order[i].index >> ROW_BITS, left = order[i].index % (1 << ROW_BITS); left > 0; left--)
            *ordered++ = (uint16_t)row++;
}

static void add_rows(const hz_time_workspace *work, const hz_time_transition *transition, const double *residuals,
                     const double *curvatures, const uint16_t *rows, size_t count) {
    hz_lane_rows lanes;
    lanes.count = count;
    HZ_UNROLLED
    for (size_t lane = 0; lane < HZ_LANES; lane++) lanes.rows[lane] = rows[hz_smaller(lane, count - 1)];
    lanes.one_target = work->targets[rows[0]] == work->targets[rows[count - 1]];
    if (work->apart.stride > 0 && !work->apart.weighted) lanes.weights = hz_gather_used(work->weights, &lanes);
    hz_lanes first = hz_gather_used(residuals, &lanes), second = first;
    if (work->second) second += hz_gather_used(curvatures, &lanes);
    add_regressor_pairs(work, &(regressor_pairs){transition, transition, &lanes, &lanes, &second, 1, &first});
}

void hz_add_row_derivatives(const hz_time_workspace *work) {
    uint16_t *listed = work->listed_rows;
    order_rows(work);
    for (size_t k = 0; k < work->model->transition_count; k++) {
        const double *residuals = work->residuals + k * work->row_capacity;
        const double *curvatures = work->second ? work->curvatures + k * work->row_capacity : residuals;
        /* Rows in which the transition cannot happen have neither. */
        size_t count = 0;
        for (size_t i = 0, rows = work->section->row_count; i < rows; i++) {
            uint16_t row = listed[count] = work->ordered_rows[i];
            count += fabs(residuals[row]) + fabs(curvatures[row]) != 0;
        }
        for (size_t first = 0; first < count; first += HZ_LANES)
            add_rows(work, &work->model->transitions[k], residuals, curvatures, listed + first,
                     hz_smaller(count - first, HZ_LANES));
    }
}
