#include "cohort/spells.h"

#include <math.h>

hz_spell_iterator hz_spells_of(const hz_model *model, const hz_adjacency *graph, const hz_record *record) {
    size_t state = hz_first_state(record->start);
    bool known = model->data.clocks_start_at_entry || (state == 0 && record->entry == 0);
    return (hz_spell_iterator){model, graph, record, 0, (uint8_t)state, known ? record->entry : NAN};
}

static bool is_semi_markov(const hz_spell_iterator *spells, hz_states states) {
    return (states & spells->model->semi_markov) != 0;
}

/* The states that may be entered during an observation's interval. */
static hz_states entered_unseen(const hz_spell_iterator *spells, size_t index) {
    hz_states during = spells->record->observations[index].during;
    if (hz_is_single(during) || !hz_has_length(spells->record, index)) return 0;
    return hz_adjacent(spells->graph->next, during) & during;
}

/* Whether an observation leaves nothing open that later ones depend on. */
static bool settles(const hz_spell_iterator *spells, size_t index) {
    return hz_is_single(spells->record->observations[index].states) || index + 1 == spells->record->count;
}

static bool read_window(const hz_spell_iterator *spells, hz_spell *spell) {
    const hz_record *record = spells->record;
    hz_states both = record->observations[spell->first].during, next = both & ~hz_state_bit(spell->state);
    if (!hz_is_single(next) || (spells->graph->next[hz_first_state(next)] & both)) return false;
    spell->next = (uint8_t)hz_first_state(next);
    for (hz_states possible = both; spell->end < record->count;) {
        const hz_observation *seen = &record->observations[spell->end++];
        if (seen->during != possible) return false;
        if (seen->origins) return settles(spells, spell->end - 1);
        possible = seen->states;
        if (possible == next && !is_semi_markov(spells, next)) break;
    }
    return true;
}

static hz_spell_kind read_panel(const hz_spell_iterator *spells, hz_spell *spell) {
    for (spell->end = spell->first;;) {
        size_t index = spell->end++;
        const hz_observation *seen = &spells->record->observations[index];
        hz_states unseen = entered_unseen(spells, index);
        if (seen->origins && !settles(spells, index)) unseen |= seen->states;
        if (is_semi_markov(spells, unseen)) {
            spell->next = (uint8_t)hz_first_state(unseen & spells->model->semi_markov);
            return HZ_SPELL_UNSEEN_ENTRY;
        }
        if (settles(spells, index)) return HZ_SPELL_PANEL;
    }
}

static bool leaves_at_once(const hz_spell_iterator *spells, const hz_spell *spell) {
    const hz_model *model = spells->model;
    const hz_observation *seen = &spells->record->observations[spell->first];
    for (size_t k = 0; seen->origins && seen->time == spell->entered && k < model->transition_count; k++) {
        const hz_transition *transition = &model->transitions[k];
        if (transition->from == spell->state && (seen->states & hz_state_bit(transition->to)) && transition->reset &&
            hz_family_has_log_time(model->baselines[transition->baseline].family))
            return true;
    }
    return false;
}

static hz_spell_kind read_spell(const hz_spell_iterator *spells, hz_spell *spell) {
    spell->next = spell->state;
    if (isnan(spell->entered) && is_semi_markov(spells, hz_state_bit(spell->state))) return HZ_SPELL_BEGUN_EARLIER;
    if (isnan(spell->entered)) spell->entered = spell->start;
    if (leaves_at_once(spells, spell)) return HZ_SPELL_NO_LENGTH;
    if (hz_is_single(spells->record->observations[spell->first].during) && settles(spells, spell->first)) {
        spell->end++;
        return HZ_SPELL_STAY;
    }
    return read_window(spells, spell) ? HZ_SPELL_WINDOW : read_panel(spells, spell);
}

/* Nobody is at risk in a gap, so a clock runs on through it if the state is the same. */
static void move_past(hz_spell_iterator *spells, const hz_observation *seen) {
    uint8_t state = (uint8_t)hz_first_state(seen->states);
    if (seen->origins)
        spells->entered = seen->time;
    else if (state != spells->state)
        spells->entered = NAN;
    spells->state = state;
}

bool hz_next_spell(hz_spell_iterator *spells, hz_spell *spell) {
    const hz_record *record = spells->record;
    for (; spells->index < record->count && hz_is_gap(&record->observations[spells->index]); spells->index++)
        move_past(spells, &record->observations[spells->index]);
    if (spells->index == record->count) return false;
    *spell = (hz_spell){.state = spells->state,
                        .first = spells->index,
                        .end = spells->index,
                        .start = hz_record_time_before(record, spells->index),
                        .entered = spells->entered};
    spell->kind = read_spell(spells, spell);
    spells->index = spell->kind > HZ_SPELL_PANEL ? (uint32_t)record->count : spell->end;
    move_past(spells, &record->observations[spells->index - 1]);
    return true;
}

hz_spell_census hz_count_spells(const hz_model *model, const hz_block *block) {
    hz_spell_census census = {0};
    hz_adjacency graph = hz_adjacency_of(model);
    for (size_t subject = 0; subject < block->subjects; subject++) {
        hz_record record = hz_block_record(block, subject);
        hz_spell_iterator spells = hz_spells_of(model, &graph, &record);
        for (hz_spell spell; hz_next_spell(&spells, &spell);) {
            census.other |= spell.kind > HZ_SPELL_WINDOW;
            if (spell.kind != HZ_SPELL_STAY && spell.kind != HZ_SPELL_PANEL)
                census.entered_unseen |= hz_state_bit(spell.next) & model->semi_markov;
        }
    }
    return census;
}

void hz_fill_entry_times(const hz_model *model, const hz_block *block, double *entered) {
    hz_adjacency graph = hz_adjacency_of(model);
    for (size_t subject = 0; subject < block->subjects; subject++) {
        hz_record record = hz_block_record(block, subject);
        hz_spell_iterator spells = hz_spells_of(model, &graph, &record);
        for (hz_spell spell; hz_next_spell(&spells, &spell);)
            for (size_t index = spell.first; index < spell.end; index++)
                entered[block->first[subject] + index] = spell.entered;
    }
}
