/* The parts of reading a model file. Each fills its share of the model, which is safe to free at any point. */
#ifndef HZ_MODEL_READ_READER_H
#define HZ_MODEL_READ_READER_H

#include "model/read/yaml.h"

typedef struct hz_model_reader {
    const hz_yaml *document;
    hz_model *model;
    size_t variable_capacity, term_capacity, setting_capacity;
    bool at_visit; /* the terms being read are those of a misclassification */
} hz_model_reader;

/* parse.c */
hz_status hz_refuse_large_model(const char *path, hz_error *error);

/* graph.c */
hz_status hz_read_graph(hz_model_reader *reader, const hz_yaml_node *states, const hz_yaml_node *transitions);
/* One state, or a list of them. */
hz_status hz_read_states(const hz_model_reader *reader, const hz_yaml_node *node, const char *what, hz_states *states);
/* The states on either side of `separator`, which the node's text holds. */
hz_status hz_read_state_pair(const hz_model_reader *reader, const hz_yaml_node *node, const char *separator,
                             const char *what, size_t *first, size_t *second);
/* "FROM -> TO", which must be a transition of the model. */
hz_status hz_read_transition(const hz_model_reader *reader, const hz_yaml_node *node, const char *what,
                             size_t *transition);

/* data.c */
hz_status hz_read_data(hz_model_reader *reader, const hz_yaml_node *data);

/* baselines.c */
hz_status hz_read_baselines(hz_model_reader *reader, const hz_yaml_node *defaults, const hz_yaml_node *transitions);
/* Each node may be NULL. */
hz_status hz_read_curve(const hz_yaml *document, const hz_yaml_node *knots, const hz_yaml_node *placement,
                        const hz_yaml_node *kappa, hz_curve_spec *curve);
/* Values for a curve's B-splines settle how many knots it has, where that was left open. */
void hz_imply_knots(hz_curve_spec *curve, size_t b_splines);

/* clocks.c: `node` is the transition's own map. */
hz_status hz_read_clock(hz_model_reader *reader, size_t index, const hz_yaml_node *node);
hz_status hz_read_clock_start(hz_model_reader *reader, const hz_yaml_node *node);
hz_status hz_check_clocks(const hz_model *model, hz_error *error);

/* terms.c */
hz_status hz_read_terms(hz_model_reader *reader, size_t transition, const hz_yaml_node *covariates);
/* Finds the variable, or adds it. */
hz_status hz_use_variable(hz_model_reader *reader, const char *column, hz_variable_kind kind, size_t line,
                          size_t *variable);
hz_status hz_read_bases(hz_model_reader *reader, const hz_yaml_node *bases);

/* settings.c: `node` is the transition's own map. */
hz_status hz_read_settings(hz_model_reader *reader, size_t transition, const hz_yaml_node *node);
/* Takes over the name, even on failure. */
hz_status hz_add_setting(hz_model_reader *reader, hz_setting setting);

/* misclassification.c: after the transitions. Each node may be NULL. */
hz_status hz_read_hidden_states(hz_model_reader *reader, const hz_yaml_node *misclassification,
                                const hz_yaml_node *entry_state);

/* prior.c: `common` is the top level's, and may be NULL. */
hz_status hz_read_priors(hz_model_reader *reader, const hz_yaml_node *common, const hz_yaml_node *transitions);

/* frailty.c: `node` may be NULL. */
hz_status hz_read_frailty(const hz_model_reader *reader, const hz_yaml_node *node);

/* simulation.c */
hz_status hz_read_simulation(hz_model_reader *reader, const hz_yaml_node *node);

/* combinations.c: refuses what is not supported, as far as the model file alone shows it. */
hz_status hz_check_combinations(const hz_model *model, hz_error *error);

#endif
