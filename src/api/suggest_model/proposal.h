/* A suggested model file while it is written, and the pieces that all layouts use. */
#ifndef HZ_API_SUGGEST_MODEL_PROPOSAL_H
#define HZ_API_SUGGEST_MODEL_PROPOSAL_H

#include "api/suggest_model/guess.h"

typedef struct hz_proposal {
    hz_column_preview *columns;
    size_t count;
    const hz_column_preview *parts[HZ_GUESS_COUNT];
    hz_text text;
} hz_proposal;

/* Whether YAML reads the name as it stands. */
bool hz_is_plain_scalar(const char *name);
/* As a YAML scalar that stays on its line, and so is also safe in a comment. */
void hz_add_scalar(hz_text *text, const char *name);

/* Appends `before`, then the part's column or, without one, `placeholder`. */
void hz_propose_part(hz_proposal *draft, const char *before, hz_guess part, const char *placeholder);
/* Whether a value of the data can serve as the name of a state. */
bool hz_is_state_name(const char *value);
/* data.birth or data.origin, if times are dates. */
void hz_propose_origin(hz_proposal *draft);
/* From the rest of `data` to the heading of `transitions`. */
void hz_propose_closing_keys(hz_text *text);

/* Adds nothing, and clears `*proposed`, if the column of states has too few or too many values. */
hz_status hz_propose_visits(hz_context *context, const hz_data *data, hz_proposal *draft, bool *proposed);

/* Adds nothing, and clears `*proposed`, unless some subject has several start-stop rows. Guesses its own parts. */
hz_status hz_propose_episodes(hz_context *context, const hz_data *data, hz_proposal *draft, bool *proposed);

#endif
