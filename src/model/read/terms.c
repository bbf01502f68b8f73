/* Covariates: x, factor(x), after(x), a:b, a*b, calendar(x), smooth(x), varying(x) and random(x). */
#include "model/read/reader.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

/* Part of a term's text. */
typedef struct substring {
    const char *start, *end;
} substring;

static const char *const term_functions[] = {[HZ_TERM_SMOOTH] = "smooth",
                                             [HZ_TERM_VARYING] = "varying",
                                             [HZ_TERM_CALENDAR] = "calendar",
                                             [HZ_TERM_RANDOM] = "random"};

static substring trimmed(const char *start, const char *end) {
    while (start < end && isspace((unsigned char)*start)) start++;
    while (start < end && isspace((unsigned char)end[-1])) end--;
    return (substring){start, end};
}

static substring whole(const hz_yaml_node *node) {
    return trimmed(node->text, node->text + strlen(node->text));
}

/* Cuts at `separator` outside parentheses and backquotes. Returns the number of pieces, and stores the first few. */
static size_t split(substring text, char separator, substring pieces[HZ_MAX_INTERACTION]) {
    size_t count = 0;
    int depth = 0;
    bool quoted = false;
    for (const char *c = text.start;; c++) {
        if (c == text.end || (*c == separator && depth == 0 && !quoted)) {
            if (count < HZ_MAX_INTERACTION) pieces[count] = trimmed(text.start, c);
            count++;
            if (c == text.end) return count;
            text.start = c + 1;
        } else if (*c == '`') {
            quoted = !quoted;
        } else if (!quoted) {
            depth += (*c == '(') - (*c == ')');
        }
    }
}

/* If the text is function(argument), leaves the argument. */
static bool unwrap(substring *text, const char *function) {
    size_t length = strlen(function);
    if ((size_t)(text->end - text->start) < length + 2 || strncmp(text->start, function, length) != 0) return false;
    if (text->start[length] != '(' || text->end[-1] != ')') return false;
    *text = trimmed(text->start + length + 1, text->end - 1);
    return true;
}

static hz_term_kind unwrap_term(substring *text) {
    for (hz_term_kind kind = HZ_TERM_SMOOTH; kind <= HZ_TERM_RANDOM; kind++)
        if (unwrap(text, term_functions[kind])) return kind;
    return HZ_TERM_LINEAR;
}

hz_status hz_use_variable(hz_model_reader *reader, const char *column, hz_variable_kind kind, size_t line,
                          size_t *variable) {
    hz_model *model = reader->model;
    for (*variable = 0; *variable < model->variable_count; ++*variable)
        if (model->variables[*variable].kind == kind && model->variables[*variable].at_visit == reader->at_visit &&
            strcmp(model->variables[*variable].column.name, column) == 0)
            return HZ_OK;
    if (!hz_reserve(&model->variables, &reader->variable_capacity, model->variable_count + 1, sizeof(hz_variable)))
        return HZ_NO_MEMORY(reader->document->error);
    hz_variable *added = &model->variables[model->variable_count++];
    *added = (hz_variable){.column = {strdup(column), line}, .kind = kind, .at_visit = reader->at_visit};
    added->name = kind == HZ_VARIABLE_AFTER ? hz_format("after(%s)", column) : strdup(column);
    return added->column.name && added->name ? HZ_OK : HZ_NO_MEMORY(reader->document->error);
}

/* `bare` is the kind of a column that is named without factor() or after(). */
static hz_status read_variable(hz_model_reader *reader, substring text, hz_variable_kind bare, size_t line,
                               size_t *variable) {
    const hz_yaml *document = reader->document;
    hz_variable_kind kind = unwrap(&text, "factor")  ? HZ_VARIABLE_FACTOR
                            : unwrap(&text, "after") ? HZ_VARIABLE_AFTER
                                                     : bare;
    hz_term_kind inner = unwrap_term(&text);
    if (inner != HZ_TERM_LINEAR)
        return HZ_REFUSE_LINE(document, line, "%s() inside an interaction or another term is not supported.",
                              term_functions[inner]);
    if (text.end - text.start >= 2 && *text.start == '`' && text.end[-1] == '`')
        text = (substring){text.start + 1, text.end - 1};
    if (text.start == text.end) return HZ_REFUSE_LINE(document, line, "a covariate lacks the name of its column.");
    char *column = strndup(text.start, (size_t)(text.end - text.start));
    if (!column) return HZ_NO_MEMORY(document->error);
    hz_status status = hz_use_variable(reader, column, kind, line, variable);
    free(column);
    return status;
}

static char *term_name(const hz_model *model, const hz_term *term) {
    const char *first = model->variables[term->variables[0]].name;
    if (term->kind != HZ_TERM_LINEAR) return hz_format("%s(%s)", term_functions[term->kind], first);
    hz_text name = {0};
    hz_text_add(&name, first);
    for (size_t i = 1; i < term->variable_count; i++)
        hz_text_printf(&name, ":%s", model->variables[term->variables[i]].name);
    return hz_text_take(&name);
}

static bool same_term(const hz_term *a, const hz_term *b) {
    if (a->kind != b->kind || a->variable_count != b->variable_count) return false;
    size_t common = 0;
    for (size_t i = 0; i < a->variable_count; i++)
        for (size_t j = 0; j < b->variable_count; j++) common += a->variables[i] == b->variables[j];
    return common == a->variable_count;
}

static hz_status refuse_term_count(const hz_model_reader *reader, size_t line) {
    return HZ_REFUSE_LINE(reader->document, line, "there are more terms than the limit of %d parameters.",
                          HZ_MAX_DENSE_PARAMETERS);
}

/* A product a*b may repeat terms, as in [a*b, a*c]; any other repeat is an error. */
static hz_status add_term(hz_model_reader *reader, hz_term term, bool may_repeat) {
    const hz_yaml *document = reader->document;
    hz_model *model = reader->model;
    for (size_t t = model->term_count; t-- > 0 && model->terms[t].transition == term.transition;) {
        if (!same_term(&model->terms[t], &term)) continue;
        if (may_repeat) return HZ_OK;
        return HZ_REFUSE_LINE(document, term.line, "%s has the covariate %s twice. Keep one.",
                              hz_predictor_name(model, term.transition), model->terms[t].name);
    }
    if (model->term_count == HZ_MAX_DENSE_PARAMETERS) return refuse_term_count(reader, term.line);
    if (!hz_reserve(&model->terms, &reader->term_capacity, model->term_count + 1, sizeof term) ||
        !(term.name = term_name(model, &term)))
        return HZ_NO_MEMORY(document->error);
    term.curve.kappa = NAN;
    model->terms[model->term_count++] = term;
    return HZ_OK;
}

static hz_status add_function(hz_model_reader *reader, hz_term term, substring argument) {
    substring pieces[HZ_MAX_INTERACTION];
    const char *function = term_functions[term.kind];
    if (split(argument, ':', pieces) > 1 || split(argument, '*', pieces) > 1)
        return HZ_REFUSE_LINE(reader->document, term.line, "%s() of an interaction is not supported. Name one column.",
                              function);
    term.variable_count = 1;
    hz_variable_kind usual = term.kind == HZ_TERM_RANDOM ? HZ_VARIABLE_FACTOR : HZ_VARIABLE_PLAIN;
    HZ_TRY(read_variable(reader, argument, usual, term.line, &term.variables[0]));
    hz_variable_kind kind = reader->model->variables[term.variables[0]].kind;
    if (term.kind == HZ_TERM_RANDOM && kind != usual)
        return HZ_REFUSE_LINE(reader->document, term.line,
                              "random() of after() is not supported. Name the column that holds the levels.");
    if (term.kind != HZ_TERM_VARYING && kind != usual)
        return HZ_REFUSE_LINE(reader->document, term.line,
                              "%s() of factor() or after() is not supported. Name a numeric column.", function);
    return add_term(reader, term, false);
}

/* Every non-empty subset of the variables, the small ones first. */
static hz_status add_product(hz_model_reader *reader, const hz_term *product) {
    for (int size = 1; size <= (int)product->variable_count; size++)
        for (unsigned subset = 1; subset < 1U << product->variable_count; subset++) {
            if (__builtin_popcount(subset) != size) continue;
            hz_term term = {.transition = product->transition, .line = product->line};
            for (size_t i = 0; i < product->variable_count; i++)
                if (subset >> i & 1) term.variables[term.variable_count++] = product->variables[i];
            HZ_TRY(add_term(reader, term, true));
        }
    return HZ_OK;
}

static hz_status read_short_form(hz_model_reader *reader, size_t transition, const hz_yaml_node *node) {
    const hz_yaml *document = reader->document;
    HZ_TRY(hz_yaml_check_text(document, node, "a covariate"));
    hz_term term = {.transition = transition, .line = node->line};
    substring text = whole(node), crossed[HZ_MAX_INTERACTION], joined[HZ_MAX_INTERACTION];
    size_t crossed_count = split(text, '*', crossed), joined_count = split(text, ':', joined);
    if (crossed_count > 1 && joined_count > 1)
        return HZ_REFUSE_LINE(document, node->line, "'%.200s' mixes * and :. List its terms one by one.", node->text);
    term.variable_count = hz_larger(crossed_count, joined_count);
    if (term.variable_count > HZ_MAX_INTERACTION)
        return HZ_REFUSE_LINE(document, node->line, "'%.200s' joins more columns than the limit of %d.", node->text,
                              HZ_MAX_INTERACTION);
    if (term.variable_count == 1) term.kind = unwrap_term(&text);
    if (term.kind != HZ_TERM_LINEAR) return add_function(reader, term, text);
    for (size_t i = 0; i < term.variable_count; i++) {
        HZ_TRY(read_variable(reader, crossed_count > 1 ? crossed[i] : joined[i], HZ_VARIABLE_PLAIN, node->line,
                             &term.variables[i]));
        for (size_t j = 0; j < i; j++)
            if (term.variables[j] == term.variables[i])
                return HZ_REFUSE_LINE(document, node->line,
                                      "'%.200s' names a column twice. For a curved effect, use smooth().", node->text);
    }
    return crossed_count > 1 ? add_product(reader, &term) : add_term(reader, term, false);
}

static hz_status read_long_form(hz_model_reader *reader, size_t transition, const hz_yaml_node *node) {
    static const char *const keys[] = {"smooth", "varying", "knots", "placement", "kappa", NULL};
    const hz_yaml *document = reader->document;
    HZ_TRY(hz_yaml_check_map(document, node, "a covariate (an interaction is a:b, with no space)", keys));
    const hz_yaml_node *smooth = hz_yaml_get(node, "smooth"), *varying = hz_yaml_get(node, "varying");
    if (!smooth == !varying)
        return HZ_REFUSE_LINE(document, node->line,
                              "a covariate in braces needs exactly one of 'smooth' and 'varying'.");
    const hz_yaml_node *column = smooth ? smooth : varying;
    hz_term term = {.kind = smooth ? HZ_TERM_SMOOTH : HZ_TERM_VARYING, .transition = transition, .line = node->line};
    HZ_TRY(hz_yaml_check_text(document, column, term_functions[term.kind]));
    HZ_TRY(add_function(reader, term, whole(column)));
    return hz_read_curve(document, hz_yaml_get(node, "knots"), hz_yaml_get(node, "placement"),
                         hz_yaml_get(node, "kappa"), &reader->model->terms[reader->model->term_count - 1].curve);
}

hz_status hz_read_terms(hz_model_reader *reader, size_t transition, const hz_yaml_node *covariates) {
    if (hz_yaml_length(covariates) > HZ_MAX_DENSE_PARAMETERS) return refuse_term_count(reader, covariates->line);
    for (size_t i = 0; i < hz_yaml_length(covariates); i++) {
        const hz_yaml_node *item = hz_yaml_item(covariates, i);
        HZ_TRY(item->kind == HZ_YAML_MAP ? read_long_form(reader, transition, item)
                                         : read_short_form(reader, transition, item));
    }
    return HZ_OK;
}

hz_status hz_read_bases(hz_model_reader *reader, const hz_yaml_node *bases) {
    const hz_yaml *document = reader->document;
    HZ_TRY(hz_yaml_check_map(document, bases, "base", NULL));
    for (size_t i = 0; bases && i < bases->count; i++) {
        const hz_yaml_node *key = bases->keys[i];
        bool used = false;
        for (size_t v = 0; v < reader->model->variable_count; v++) {
            hz_variable *variable = &reader->model->variables[v];
            if (variable->kind == HZ_VARIABLE_AFTER || strcmp(variable->column.name, key->text) != 0) continue;
            HZ_TRY(hz_yaml_copy_text(document, bases->values[i], "a base level", &variable->base));
            used = true;
        }
        if (!used)
            return HZ_REFUSE_LINE(document, key->line,
                                  "base names '%.200s', which is no covariate's column. Spell it as in covariates.",
                                  key->text);
    }
    return HZ_OK;
}
