/* From a model, data and settings to a selection. docs/methods/elastic-net.md has the method. */
#ifndef HZ_EXPOSURES_SELECT_SELECT_H
#define HZ_EXPOSURES_SELECT_SELECT_H

#include "exposures/select/selection.h"
#include "exposures/select/settings.h"

/* Fills in a selection whose model is set, but for its provenance and warnings. */
hz_status hz_select_paths(hz_context *world, const hz_data *data, const hz_select_settings *settings,
                          hz_selection *selection);

#endif
