/* The standard deviations of random effects. The levels' own effects are among the parameters. */
#include "model/random.h"
#include "store/sections.h"

static double *field(hz_random_estimate *estimate, size_t index) {
    double *fields[] = {&estimate->sd, &estimate->lower, &estimate->upper, &estimate->edf};
    return fields[index];
}

static void transfer_estimates(hz_archive *archive, size_t count, hz_random_estimate *estimates) {
    static const char *const names[] = {"sd", "lower", "upper", "edf"};
    for (size_t i = 0; i < HZ_COUNT(names); i++) {
        double *column = archive->reading ? NULL : HZ_NEW(double, count);
        bool filling = !archive->reading && hz_archive_allocated(archive, column != NULL);
        for (size_t r = 0; filling && column && r < count; r++) column[r] = *field(&estimates[r], i);
        hz_archive_vector(archive, names[i], H5T_NATIVE_DOUBLE, count, &column);
        for (size_t r = 0; archive->reading && column && r < count; r++) *field(&estimates[r], i) = column[r];
        free(column);
    }
}

/* For other programs. */
static void put_labels(hz_archive *archive, const hz_layout *layout) {
    size_t count = layout->random_effect_count;
    hz_names transitions = {0}, terms = {0};
    int64_t *firsts = HZ_NEW(int64_t, count), *sizes = HZ_NEW(int64_t, count);
    for (size_t r = 0; hz_archive_allocated(archive, firsts && sizes) && r < count; r++) {
        const hz_term *term = hz_random_term(layout, r);
        hz_archive_allocated(archive, hz_names_add(&transitions, layout->model->transitions[term->transition].name) &&
                                          hz_names_add(&terms, term->name));
        firsts[r] = (int64_t)layout->random_effects[r].first_parameter;
        sizes[r] = (int64_t)layout->random_effects[r].level_count;
    }
    hz_archive_names(archive, "transition", &transitions);
    hz_archive_names(archive, "term", &terms);
    hz_archive_counts(archive, "first_parameter", count, firsts);
    hz_archive_counts(archive, "levels", count, sizes);
    hz_names_clear(&transitions);
    hz_names_clear(&terms);
    free(firsts);
    free(sizes);
}

void hz_archive_random_effects(hz_archive *archive, hz_fit *fit) {
    size_t count = fit->layout->random_effect_count;
    if (count == 0) return;
    if (archive->reading) fit->estimate.random_effects = HZ_NEW(hz_random_estimate, count);
    if (!hz_archive_allocated(archive, fit->estimate.random_effects != NULL)) return;
    hz_archive_enter(archive, "/random_effects");
    transfer_estimates(archive, count, fit->estimate.random_effects);
    if (!archive->reading) put_labels(archive, fit->layout);
}
