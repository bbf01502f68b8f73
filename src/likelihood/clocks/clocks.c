#include "likelihood/clocks/clocks.h"

#include "likelihood/clocks/kernel.h"
#include "likelihood/general/general.h"
#include "likelihood/general/log_coefficients.h"
#include "likelihood/sort.h"

#include <string.h>

extern const hz_spell_kernel hz_spell_kernel_portable, hz_spell_kernel_avx2, hz_spell_kernel_avx512,
    hz_spell_kernel_neon;

typedef struct clocks_engine {
    const hz_spell_kernel *kernel;
    hz_graph graph;
    void *workspace, *general;
} clocks_engine;

bool hz_clocks_start_exactly(const hz_layout *layout, const hz_block *block) {
    return !layout->model->data.from_first_state && !hz_count_spells(layout->model, block).entered_unseen;
}

static void destroy(void *engine) {
    clocks_engine *self = engine;
    if (!self) return;
    self->kernel->destroy(self->workspace);
    hz_general_engine.destroy(self->general);
    hz_graph_clear(&self->graph);
    free(self);
}

static hz_status create(const hz_layout *layout, hz_isa isa, void **engine, hz_error *error) {
    clocks_engine *self = HZ_NEW(clocks_engine, 1);
    if (!self) return HZ_NO_MEMORY(error);
    self->kernel = HZ_ISA_SELECT(isa, hz_spell_kernel);
    if (hz_graph_init(&self->graph, layout)) self->workspace = self->kernel->create(&self->graph);
    hz_status status =
        self->workspace ? hz_general_engine.create(layout, isa, &self->general, error) : HZ_NO_MEMORY(error);
    if (status == HZ_OK)
        *engine = self;
    else
        destroy(self);
    return status;
}

static size_t number_of_spells(const hz_model *model, const hz_block *block) {
    hz_adjacency graph = hz_adjacency_of(model);
    size_t count = 0;
    for (size_t subject = 0; subject < block->subjects; subject++) {
        hz_record record = hz_block_record(block, subject);
        hz_spell_iterator iterator = hz_spells_of(model, &graph, &record);
        for (hz_spell spell; hz_next_spell(&iterator, &spell);) count++;
    }
    return count;
}

static void list_spells(const hz_model *model, const hz_block *block, hz_spell *spells, uint32_t *first) {
    hz_adjacency graph = hz_adjacency_of(model);
    uint32_t count = 0;
    for (size_t subject = 0; subject < block->subjects; subject++) {
        hz_record record = hz_block_record(block, subject);
        hz_spell_iterator iterator = hz_spells_of(model, &graph, &record);
        first[subject] = count;
        for (hz_spell spell; hz_next_spell(&iterator, &spell); count++) {
            spell.first += block->first[subject];
            spell.end += block->first[subject];
            spells[count] = spell;
        }
    }
    first[block->subjects] = count;
}

static uint64_t span_in(const hz_time_curve *curve, double x) {
    return curve->knot_count > 0 ? hz_span_of(curve->knots, curve->knot_count, x) : 0;
}

/* By the kinds of spell, and the spans that a subject's last spell and entry lie in. */
static uint64_t sort_key(const hz_graph *graph, const hz_packed_spells *packed, size_t subject) {
    const hz_spell *first = packed->spells + packed->first[subject], *end = packed->spells + packed->first[subject + 1];
    if (first == end) return 0;
    const hz_observation *last = &packed->observations[end[-1].end - 1];
    uint64_t key =
        (uint64_t)(end - first) << 12 | (uint64_t)end[-1].kind << 10 | (last->origins & 31) << 5 | (last->during & 31);
    const hz_time_curve *in_time = &graph->curves[hz_cuts_curve(graph)], *in_duration = in_time;
    for (const hz_time_curve *curve = graph->curves; curve < graph->curves + graph->curve_count; curve++) {
        const hz_time_curve **finest = curve->in_duration ? &in_duration : &in_time;
        if (curve->knot_count > (*finest)->knot_count) *finest = curve;
    }
    key = key << 7 | span_in(in_duration, last->time - end[-1].start);
    key = key << 7 | (span_in(in_time, last->time) - span_in(in_time, end[-1].start));
    key = key << 7 | (span_in(in_time, end[-1].start) - span_in(in_time, first->start));
    return key << 7 | span_in(in_time, last->time);
}

static bool sort_subjects(const hz_graph *graph, const hz_packed_spells *packed, uint32_t *order) {
    hz_keyed *items = hz_uninitialized(2 * packed->subjects, sizeof *items);
    if (!items) return false;
    for (size_t i = 0; i < packed->subjects; i++) items[i] = (hz_keyed){sort_key(graph, packed, i), i};
    hz_sort_keyed(items, items + packed->subjects, packed->subjects);
    for (size_t i = 0; i < packed->subjects; i++) order[i] = (uint32_t)items[i].index;
    free(items);
    return true;
}

static hz_status pack_spells(const hz_graph *graph, const hz_block *block, void **packed, hz_error *error) {
    const hz_layout *layout = graph->layout;
    size_t spell_count = number_of_spells(layout->model, block), seen_count = block->first[block->subjects];
    size_t columns = layout->column_count, weight_count = block->weights ? block->subjects : 0;
    hz_packed_spells *copy =
        malloc(sizeof *copy + spell_count * sizeof(hz_spell) + seen_count * sizeof(hz_observation) +
               (block->rows * columns + weight_count) * sizeof(double) + (2 * block->subjects + 1) * sizeof(uint32_t));
    if (!(*packed = copy)) return HZ_NO_MEMORY(error);
    hz_spell *spells = (hz_spell *)(copy + 1);
    hz_observation *observations = (hz_observation *)(spells + spell_count);
    double *design = (double *)(observations + seen_count), *weights = design + block->rows * columns;
    uint32_t *first = (uint32_t *)(weights + weight_count), *order = first + block->subjects + 1;
    list_spells(layout->model, block, spells, first);
    for (size_t k = 0; k < seen_count; k++) observations[k] = block->observations[k];
    for (size_t row = 0; row < block->rows; row++)
        for (size_t column = 0; column < columns; column++) design[row * columns + column] = block->design[column][row];
    if (block->weights) memcpy(weights, block->weights, weight_count * sizeof *weights);
    *copy = (hz_packed_spells){{0},    block->subjects, first,  order,
                               spells, observations,    design, block->weights ? weights : NULL};
    if (sort_subjects(graph, copy, order)) return HZ_OK;
    free(copy);
    *packed = NULL;
    return HZ_NO_MEMORY(error);
}

static hz_status pack(void *engine, const hz_block *block, void **packed, hz_error *error) {
    const clocks_engine *self = engine;
    const hz_model *model = self->graph.layout->model;
    hz_spell_census census = hz_count_spells(model, block);
    if (!census.other) return pack_spells(&self->graph, block, packed, error);
    if (!census.entered_unseen) return hz_general_engine.pack(self->general, block, packed, error);
    return HZ_REFUSE(error,
                     "%s: state %s has clock: reset or duration and is entered at unknown times, and some records "
                     "allow several unseen transitions between two observations. The two together are not supported. "
                     "Give exact times, or remove clock and duration from the transitions out of that state.",
                     model->path, model->states.items[hz_first_state(census.entered_unseen)]);
}

static void set_parameters(void *engine, const double *local) {
    clocks_engine *self = engine;
    hz_graph_set_parameters(&self->graph, local);
    hz_general_engine.set_parameters(self->general, local);
}

static hz_status evaluate(void *engine, const void *packed, hz_evaluation *evaluation, hz_error *error) {
    const clocks_engine *self = engine;
    const hz_packed_spells *spells = packed;
    if (((const hz_segments *)packed)->batches)
        return hz_general_engine.evaluate(self->general, packed, evaluation, error);
    hz_evaluation_reset(self->graph.layout, spells->subjects, evaluation);
    if (!self->kernel->evaluate(self->workspace, spells, evaluation)) return HZ_NO_MEMORY(error);
    hz_derivatives_to_log_coefficients(self->graph.layout, self->graph.parameters, spells->subjects, evaluation);
    return HZ_OK;
}

static void set_cuts(void *engine, const double *times, size_t count) {
    clocks_engine *self = engine;
    self->graph.curves[hz_cuts_curve(&self->graph)] = (hz_time_curve){.knots = times, .knot_count = count};
    hz_general_engine.set_cuts(self->general, times, count);
}

const hz_engine_type hz_clocks_engine = {
    .name = "semi-markov",
    .create = create,
    .destroy = destroy,
    .pack = pack,
    .set_parameters = set_parameters,
    .evaluate = evaluate,
    .set_cuts = set_cuts,
};
