/* SAS keeps value labels apart from the data, as the formats in a catalogue (.sas7bcat). */
#ifndef HZ_TABLE_SOURCE_PACKAGE_SAS_CATALOGUE_H
#define HZ_TABLE_SOURCE_PACKAGE_SAS_CATALOGUE_H

#include "table/source/package/package.h"

/* Gives the fields of an open SAS file the names of their formats, by which a catalogue labels them. */
hz_status hz_sas_name_label_sets(hz_data_source *source, hz_error *error);

#endif
