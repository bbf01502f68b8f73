#include "cohort/exclusions/unknown_durations.h"

#include "cohort/spells.h"

hz_disposition hz_check_durations(hz_cohort_builder *builder, const hz_record *record, int64_t place) {
    hz_dispositions *dispositions = &builder->dispositions;
    hz_spell_iterator spells = hz_spells_of(builder->model, &builder->finder.graph, record);
    for (hz_spell spell; hz_next_spell(&spells, &spell);) {
        const char *state = builder->model->states.items[spell.next];
        if (spell.kind == HZ_SPELL_BEGUN_EARLIER)
            return hz_note_example(dispositions, HZ_UNKNOWN_DURATION, place,
                                   "follow-up %s at %.10g in state %s, which was entered at an unknown time",
                                   spell.first == 0 ? "begins" : "resumes", spell.start, state);
        if (spell.kind == HZ_SPELL_UNSEEN_ENTRY)
            return hz_note_example(
                dispositions, HZ_UNSEEN_ENTRY, place, "state %s may have been entered at any time from %.10g to %.10g",
                state, hz_record_time_before(record, spell.end - 1), hz_record_time_before(record, spell.end));
        if (spell.kind == HZ_SPELL_NO_LENGTH)
            return hz_note_example(dispositions, HZ_WEIBULL_AT_ONCE, place, "state %s is entered and left at %.10g",
                                   state, spell.entered);
    }
    return HZ_KEPT;
}
