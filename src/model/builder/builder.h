/* The steps of hz_layout_create (create.c). The layout is safe to free after any of them. */
#ifndef HZ_MODEL_BUILDER_BUILDER_H
#define HZ_MODEL_BUILDER_BUILDER_H

#include "model/layout.h"

/* What a row of the table of coefficients stands for, before rows are merged into parameters. */
typedef struct hz_builder_row {
    hz_parameter_kind kind;
    size_t source;         /* as in hz_parameter */
    size_t place;          /* the local parameter, or the level of a wide factor */
    size_t basis;          /* its place among the coefficients of a curve, or HZ_NONE */
    size_t representative; /* an earlier row with which it is shared, or itself */
} hz_builder_row;

typedef struct hz_layout_builder {
    hz_layout *layout;
    hz_error *error;
    hz_builder_row *rows; /* beside layout->coefficients */
    size_t first_row[HZ_MAX_TRANSITIONS + 1];
    size_t row_capacity, coefficient_capacity, column_capacity, slot_capacity;
} hz_layout_builder;

/* design.c: the columns, slots, wide terms and rows of every transition, after the baselines' local parameters. */
hz_status hz_build_design(hz_layout_builder *builder);

/* Finds a column of a term among the layout's, or adds it. */
hz_status hz_use_column(hz_layout_builder *builder, hz_design_column column, const hz_term *term, size_t *index);

/* The columns of a term that is a product of variables. Among `terms` are the others of its predictor. */
typedef struct hz_product_coding {
    const hz_term *term;
    size_t combinations; /* of the variables' levels */
    bool contrasted[HZ_MAX_INTERACTION];
} hz_product_coding;

hz_product_coding hz_code_product(const hz_layout *layout, const hz_term *term, const hz_term *terms, size_t count);
/* False if that combination has no column. */
bool hz_product_column(const hz_layout *layout, const hz_product_coding *coding, size_t combination,
                       hz_design_column *column);

/* log_odds.c: the columns and local parameters of misclassification and of the shares at entry, after the design; then
 * their parameters, for which there is room. */
hz_status hz_build_log_odds(hz_layout_builder *builder);
hz_status hz_add_log_odds_parameters(hz_layout_builder *builder);

/* settings.c: merges the rows that are shared; then, once there are parameters, gives them their values. */
hz_status hz_build_sharing(hz_layout_builder *builder);
hz_status hz_build_values(hz_layout_builder *builder);

/* parameters.c: the parameters, cells and penalties. */
hz_status hz_build_parameters(hz_layout_builder *builder);

/* random_effects.c: lists the random effects once there are parameters, and takes their levels out of the rows. */
hz_status hz_build_random_effects(hz_layout_builder *builder);
/* If `initial` or `fixed` names a random term, sets its standard deviation and `*given`. */
hz_status hz_give_random_value(hz_layout_builder *builder, const hz_setting *setting, bool *given);

static inline hz_status hz_refuse_parameter_count(const hz_layout_builder *builder) {
    return HZ_REFUSE(builder->error,
                     "%s: on these data the model has more parameters than the limit of %d, or of %d without the "
                     "levels of factors that stand alone in a term. Merge levels, or remove interactions, strata or "
                     "knots; and check that no covariate is an identifier or a number stored as text.",
                     builder->layout->model->path, HZ_MAX_PARAMETERS, HZ_MAX_DENSE_PARAMETERS);
}

#endif
