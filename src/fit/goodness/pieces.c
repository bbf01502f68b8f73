#include "fit/goodness/pieces.h"

#include "baseline/baseline.h"

#include <math.h>

enum { GRID_STEPS = 1024, MOST_PARTS = 64, PARTS_OF_BAND = 4 };

/* The error of a piece's expected counts grows as the square of its integrated intensity. */
static const double largest_hazard = 0.25;

static void tabulate(hz_pieces *pieces) {
    const hz_layout *layout = pieces->layout;
    const hz_data_summary *data_summary = &layout->data_summary;
    pieces->grid_step = (data_summary->last_time - data_summary->first_time) / GRID_STEPS;
    for (size_t b = 0; b < layout->stratum_baseline_count; b++) {
        const hz_stratum_baseline *stratum = &layout->stratum_baselines[b];
        double *table = pieces->cumulatives + b * (GRID_STEPS + 1), from = data_summary->first_time;
        for (size_t i = 1; i <= GRID_STEPS; i++) {
            double to = fmin(data_summary->first_time + (double)i * pieces->grid_step, data_summary->last_time);
            table[i] = table[i - 1] + hz_baseline_cumulative(&layout->baselines[stratum->baseline],
                                                             pieces->parameters + stratum->first_parameter, from, to);
            from = to;
        }
    }
}

bool hz_pieces_init(hz_pieces *pieces, const hz_layout *layout, const double *parameters, const hz_goodness *goodness) {
    *pieces = (hz_pieces){.layout = layout, .parameters = parameters, .goodness = goodness};
    pieces->cumulatives = HZ_NEW(double, (GRID_STEPS + 1) * layout->stratum_baseline_count);
    pieces->local = HZ_NEW(double, layout->local_count);
    pieces->design = HZ_NEW(double, layout->column_count);
    if (!pieces->cumulatives || !pieces->local || !pieces->design) return false;
    tabulate(pieces);
    return true;
}

void hz_pieces_clear(hz_pieces *pieces) {
    free(pieces->items);
    free(pieces->hazards);
    free(pieces->cumulatives);
    free(pieces->local);
    free(pieces->design);
}

void hz_pieces_set_block(hz_pieces *pieces, const hz_block *block) {
    const hz_layout *layout = pieces->layout;
    const size_t *map = hz_cell_parameters(layout, block->cell);
    pieces->block = block;
    for (size_t i = 0; i < layout->local_count; i++) pieces->local[i] = pieces->parameters[map[i]];
    for (size_t k = 0; k < layout->model->transition_count; k++) {
        size_t first = map[layout->baselines[layout->model->transitions[k].baseline].first_local], b = 0;
        while (layout->stratum_baselines[b].first_parameter != first) b++;
        pieces->tables[k] = pieces->cumulatives + b * (GRID_STEPS + 1);
    }
}

static void set_row(hz_pieces *pieces, size_t subject, size_t row) {
    const hz_layout *layout = pieces->layout;
    size_t transitions = layout->model->transition_count;
    for (size_t c = 0; c < layout->column_count; c++) pieces->design[c] = pieces->block->design[c][row];
    for (size_t k = 0; k < transitions; k++)
        pieces->effects[k] = hz_effect_of(layout, k, pieces->local, pieces->design);
    for (size_t w = 0; w < layout->wide_term_count; w++) {
        const hz_wide_term *term = &layout->wide_terms[w];
        size_t parameter = term->parameters[pieces->block->levels[term->factor][subject]];
        if (parameter != HZ_NONE) pieces->effects[term->transition].level += pieces->parameters[parameter];
    }
    pieces->changing = layout->duration_local != HZ_NONE;
    for (size_t k = 0; k < transitions; k++) {
        pieces->multipliers[k] = exp(pieces->effects[k].level);
        pieces->changing |= hz_effect_changes(pieces->effects[k]);
    }
}

typedef struct grid_place {
    size_t step;
    double fraction;
} grid_place;

static grid_place place_of(const hz_pieces *pieces, double time) {
    double iterate = (time - pieces->layout->data_summary.first_time) / pieces->grid_step;
    size_t step = iterate > 0 ? hz_smaller((size_t)iterate, GRID_STEPS - 1) : 0;
    return (grid_place){step, iterate - (double)step};
}

static double interpolate(const double *table, grid_place place) {
    return table[place.step] + place.fraction * (table[place.step + 1] - table[place.step]);
}

/* Fills in the piece's hazards, and returns their sum. */
static double integrate(const hz_pieces *pieces, const hz_piece *piece, double *hazards) {
    const hz_model *model = pieces->layout->model;
    hz_states possible = piece->instant ? piece->observation->origins : piece->observation->during;
    grid_place from = place_of(pieces, piece->from), to = place_of(pieces, piece->to);
    double sum = 0;
    for (size_t k = 0; k < model->transition_count; k++) {
        hazards[k] = 0;
        if (!(possible & hz_state_bit(model->transitions[k].from))) continue;
        const double *table = pieces->tables[k];
        double multiplier = pieces->multipliers[k];
        if (hz_effect_changes(pieces->effects[k]))
            multiplier = exp(hz_effect_at(pieces->layout, k, pieces->local, pieces->design, pieces->effects[k],
                                          (piece->from + piece->to) / 2));
        hazards[k] = multiplier * (piece->instant ? (table[to.step + 1] - table[to.step]) / pieces->grid_step
                                                  : interpolate(table, to) - interpolate(table, from));
        sum += hazards[k];
    }
    return sum;
}

static bool append(hz_pieces *pieces, hz_piece piece, double *sum) {
    size_t transitions = pieces->layout->model->transition_count, at = pieces->count;
    if (!hz_reserve(&pieces->items, &pieces->item_capacity, at + 1, sizeof piece) ||
        !hz_reserve(&pieces->hazards, &pieces->hazard_capacity, (at + 1) * transitions, sizeof(double)))
        return false;
    pieces->items[pieces->count++] = piece;
    *sum = integrate(pieces, &piece, pieces->hazards + at * transitions);
    return true;
}

/* Appends a part of a stretch that lies in one band: whole if it can, otherwise in equal parts. */
static bool append_parts(hz_pieces *pieces, hz_piece whole) {
    double sum, width = whole.to - whole.from, wanted = 1;
    if (!append(pieces, whole, &sum)) return false;
    const double *edges = pieces->goodness->edges;
    if (pieces->changing) wanted = PARTS_OF_BAND * width / (edges[1] - edges[0]);
    int states = __builtin_popcount(whole.observation->during);
    /* A piece holds at most two transitions, and a path may have to pass through every state. */
    if (states > 1) wanted = fmax(fmax(wanted, sum / largest_hazard), (states - 1) / 2.0);
    if (!(wanted > 1)) return true;
    size_t parts = (size_t)ceil(fmin(wanted, MOST_PARTS));
    pieces->count--;
    for (size_t i = 0; i < parts; i++) {
        hz_piece part = whole;
        part.from = whole.from + width * (double)i / (double)parts;
        part.to = whole.from + width * (double)(i + 1) / (double)parts;
        if (!append(pieces, part, &sum)) return false;
    }
    return true;
}

bool hz_pieces_cut(hz_pieces *pieces, size_t subject) {
    const hz_block *block = pieces->block;
    const double *edges = pieces->goodness->edges;
    size_t band = 0, last_band = pieces->goodness->band_count - 1, row = HZ_NONE;
    double time = block->entry[subject], sum;
    pieces->count = 0;
    for (size_t j = block->first[subject]; j < block->first[subject + 1]; j++) {
        const hz_observation *observation = &block->observations[j];
        if (observation->row != row) set_row(pieces, subject, row = observation->row);
        for (;;) {
            while (band < last_band && edges[band + 1] <= time) band++;
            if (time >= observation->time) break;
            double end = band < last_band && edges[band + 1] < observation->time ? edges[band + 1] : observation->time;
            if (!append_parts(pieces, (hz_piece){observation, .from = time, .to = end, .band = band})) return false;
            time = end;
        }
        hz_piece instant = {observation, .instant = true, .from = time, .to = time, .band = band};
        if (!append(pieces, instant, &sum)) return false;
    }
    return true;
}
