/* Let h be the step's width, y_j the probabilities of state j at the nodes, and D y_j - d y_j(start) the derivative at
 * the nodes of the polynomial through those and the starting value. Collocation asks that
 *
 *   (D + h exit_j) y_j - h sum_i alpha_ij y_i = d y_j(start),
 *
 * where alpha_ij and exit_j = sum_k alpha_jk are diagonal matrices of the intensities at the nodes. Block Gaussian
 * elimination solves this a state at a time, skipping the blocks that the graph leaves empty. It needs no pivoting,
 * since D plus any non-negative diagonal has positive leading minors. */
#include "predict/forward/radau.h"

#include <string.h>

const double hz_radau_nodes[HZ_RADAU_STAGES] = {0.057104196114517682, 0.27684301363812383, 0.58359043236891682,
                                                0.86024013565621945, 1};
const double hz_radau_weights[HZ_RADAU_STAGES] = {0.14371356079122594, 0.28135601514946206, 0.31182652297574125,
                                                  0.22310390108357074, 0.04};

typedef struct block {
    double at[HZ_RADAU_STAGES][HZ_RADAU_STAGES];
} block;

struct hz_radau {
    const hz_model *model;
    hz_states states;
    block derivative;
    hz_stage_values from_start, quartic;
    hz_states linked[HZ_MAX_STATES];   /* the blocks of each state's equation that elimination can fill */
    hz_states reaching[HZ_MAX_STATES]; /* the starts from which each state can be reached */
    block *blocks;                     /* [equation][state] */
};

/* Takes the lowest state out of a set that is not empty. */
static size_t pop(hz_states *set) {
    size_t state = (size_t)__builtin_ctz(*set);
    *set &= *set - 1;
    return state;
}

static hz_states after(hz_states set, size_t state) {
    return set & ~(2 * hz_state_bit(state) - 1);
}

/* Barycentric differentiation, on the nodes and 0. */
static void set_coefficients(hz_radau *radau) {
    const double *c = hz_radau_nodes;
    for (size_t i = 0; i < HZ_RADAU_STAGES; i++) {
        radau->quartic[i] = 1;
        for (size_t j = 0; j < HZ_RADAU_STAGES; j++) radau->quartic[i] /= j == i ? 1 : c[i] - c[j];
    }
    for (size_t i = 0; i < HZ_RADAU_STAGES; i++) {
        double *row = radau->derivative.at[i];
        row[i] = 1 / c[i];
        for (size_t j = 0; j < HZ_RADAU_STAGES; j++) {
            if (j == i) continue;
            row[i] += 1 / (c[i] - c[j]);
            row[j] = radau->quartic[j] * c[i] / (radau->quartic[i] * c[j] * (c[i] - c[j]));
        }
        for (size_t j = 0; j < HZ_RADAU_STAGES; j++) radau->from_start[i] += row[j];
    }
}

static void set_pattern(hz_radau *radau) {
    const hz_model *model = radau->model;
    for (size_t k = 0; k < model->transition_count; k++)
        radau->linked[model->transitions[k].to] |= hz_state_bit(model->transitions[k].from) & radau->states;
    for (hz_states left = radau->states; left;) {
        size_t pivot = pop(&left);
        for (hz_states later = left; later;) {
            size_t state = pop(&later);
            if (radau->linked[state] & hz_state_bit(pivot)) radau->linked[state] |= after(radau->linked[pivot], pivot);
        }
        for (hz_states reached = hz_model_reachable(model, hz_state_bit(pivot), radau->states); reached;)
            radau->reaching[pop(&reached)] |= hz_state_bit(pivot);
    }
}

hz_radau *hz_radau_create(const hz_model *model, hz_states states) {
    hz_radau *radau = HZ_NEW(hz_radau, 1);
    block *blocks = HZ_NEW(block, model->states.count * model->states.count);
    if (!radau || !blocks) {
        free(radau);
        free(blocks);
        return NULL;
    }
    *radau = (hz_radau){.model = model, .states = states, .blocks = blocks};
    set_coefficients(radau);
    set_pattern(radau);
    return radau;
}

void hz_radau_free(hz_radau *radau) {
    if (radau) free(radau->blocks);
    free(radau);
}

double hz_radau_quartic(const hz_radau *radau, const hz_stage_values values) {
    double sum = 0;
    for (size_t i = 0; i < HZ_RADAU_STAGES; i++) sum += radau->quartic[i] * values[i];
    return sum;
}

#define UNROLLED _Pragma("GCC unroll 5")

/* LU factorization in place, keeping the reciprocals of the pivots. */
static void factor(block *matrix) {
    UNROLLED
    for (size_t p = 0; p < HZ_RADAU_STAGES; p++) {
        matrix->at[p][p] = 1 / matrix->at[p][p];
        UNROLLED
        for (size_t i = p + 1; i < HZ_RADAU_STAGES; i++) {
            matrix->at[i][p] *= matrix->at[p][p];
            UNROLLED
            for (size_t j = p + 1; j < HZ_RADAU_STAGES; j++) matrix->at[i][j] -= matrix->at[i][p] * matrix->at[p][j];
        }
    }
}

static inline void solve(const block *restrict factors, double *restrict vector, size_t stride) {
    UNROLLED
    for (size_t i = 1; i < HZ_RADAU_STAGES; i++) {
        UNROLLED
        for (size_t j = 0; j < i; j++) vector[i * stride] -= factors->at[i][j] * vector[j * stride];
    }
    UNROLLED
    for (size_t done = 0; done < HZ_RADAU_STAGES; done++) {
        size_t i = HZ_RADAU_STAGES - 1 - done;
        UNROLLED
        for (size_t j = HZ_RADAU_STAGES - 1; j > i; j--) vector[i * stride] -= factors->at[i][j] * vector[j * stride];
        vector[i * stride] *= factors->at[i][i];
    }
}

/* target -= matrix vector */
static inline void subtract(double *restrict target, const block *matrix, const double *vector, size_t stride) {
    UNROLLED
    for (size_t i = 0; i < HZ_RADAU_STAGES; i++) {
        UNROLLED
        for (size_t j = 0; j < HZ_RADAU_STAGES; j++) target[i * stride] -= matrix->at[i][j] * vector[j * stride];
    }
}

/* A block's column, for use with a stride of HZ_RADAU_STAGES. */
static double *column(block *matrix, size_t index) {
    return (double *)matrix + index;
}

static void assemble(hz_radau *radau, double width, hz_stage_values *alphas) {
    const hz_model *model = radau->model;
    size_t count = model->states.count;
    for (hz_states left = radau->states; left;) {
        size_t state = pop(&left);
        for (hz_states links = radau->linked[state]; links;) radau->blocks[state * count + pop(&links)] = (block){0};
        radau->blocks[state * count + state] = radau->derivative;
    }
    for (size_t k = 0; k < model->transition_count; k++) {
        size_t from = model->transitions[k].from, to = model->transitions[k].to;
        if (!(radau->states & hz_state_bit(from))) continue;
        for (size_t i = 0; i < HZ_RADAU_STAGES; i++) {
            radau->blocks[from * count + from].at[i][i] += width * alphas[k][i];
            radau->blocks[to * count + from].at[i][i] = -width * alphas[k][i];
        }
    }
}

static void eliminate(hz_radau *radau, size_t pivot, hz_stage_values *occupancy) {
    size_t count = radau->model->states.count;
    block *own = radau->blocks + pivot * count;
    hz_states unknown = after(radau->linked[pivot], pivot);
    factor(&own[pivot]);
    for (hz_states left = unknown; left;) {
        block *link = &own[pop(&left)];
        for (size_t j = 0; j < HZ_RADAU_STAGES; j++) solve(&own[pivot], column(link, j), HZ_RADAU_STAGES);
    }
    for (hz_states starts = radau->reaching[pivot]; starts;)
        solve(&own[pivot], occupancy[pop(&starts) * count + pivot], 1);
    for (hz_states later = after(radau->states, pivot); later;) {
        size_t state = pop(&later);
        if (!(radau->linked[state] & hz_state_bit(pivot))) continue;
        block *other = radau->blocks + state * count;
        for (hz_states left = unknown; left;) {
            size_t link = pop(&left);
            for (size_t j = 0; j < HZ_RADAU_STAGES; j++)
                subtract(column(&other[link], j), &other[pivot], column(&own[link], j), HZ_RADAU_STAGES);
        }
        for (hz_states starts = radau->reaching[pivot]; starts;) {
            hz_stage_values *vectors = occupancy + pop(&starts) * count;
            subtract(vectors[state], &other[pivot], vectors[pivot], 1);
        }
    }
}

void hz_radau_step(hz_radau *radau, double width, hz_stage_values *alphas, const double *rows, size_t stride,
                   hz_stage_values *occupancy) {
    size_t count = radau->model->states.count;
    assemble(radau, width, alphas);
    for (hz_states left = radau->states; left;) {
        size_t state = pop(&left);
        for (hz_states starts = radau->reaching[state]; starts;) {
            size_t start = pop(&starts);
            for (size_t i = 0; i < HZ_RADAU_STAGES; i++)
                occupancy[start * count + state][i] = radau->from_start[i] * rows[start * stride + state];
        }
    }
    for (hz_states left = radau->states; left;) eliminate(radau, pop(&left), occupancy);
    for (size_t state = count; state-- > 0;) {
        if (!(radau->states & hz_state_bit(state))) continue;
        for (hz_states known = after(radau->linked[state], state); known;) {
            size_t link = pop(&known);
            for (hz_states starts = radau->reaching[link]; starts;) {
                hz_stage_values *vectors = occupancy + pop(&starts) * count;
                subtract(vectors[state], &radau->blocks[state * count + link], vectors[link], 1);
            }
        }
    }
}
