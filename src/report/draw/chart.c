#include "report/draw/chart.h"

#include <math.h>
#include <string.h>

static char *copy(hz_chart *chart, const char *text) {
    char *copied = text ? strdup(text) : NULL;
    chart->failed |= !copied;
    return copied;
}

size_t hz_chart_panel(hz_chart *chart, const char *title, const char *x_title, const char *y_title) {
    chart->failed |= !title;
    for (size_t p = 0; !chart->failed && p < chart->panel_count; p++)
        if (strcmp(chart->panels[p].title, title) == 0) return p;
    chart->failed |= !hz_reserve(&chart->panels, &chart->panel_capacity, chart->panel_count + 1, sizeof(hz_panel));
    if (chart->failed) return HZ_NONE;
    chart->panels[chart->panel_count] = (hz_panel){copy(chart, title), copy(chart, x_title), copy(chart, y_title)};
    return chart->panel_count++;
}

size_t hz_chart_key(hz_chart *chart, const char *label, hz_mark mark, const char *colour) {
    size_t next = chart->key_count;
    for (size_t k = 0; !chart->failed && k < next; k++)
        if (strcmp(chart->keys[k].label, label) == 0) return k;
    chart->failed |= !hz_reserve(&chart->keys, &chart->key_capacity, next + 1, sizeof(hz_legend_key));
    if (chart->failed) return HZ_NONE;
    chart->keys[next] =
        (hz_legend_key){copy(chart, label), colour ? colour : hz_palette(next), colour ? 0 : next, mark, false};
    return chart->key_count++;
}

static hz_series *add_series(hz_chart *chart, size_t panel, size_t key) {
    if (!hz_reserve(&chart->series, &chart->series_capacity, chart->series_count + 1, sizeof(hz_series))) return NULL;
    chart->series[chart->series_count] = (hz_series){.panel = panel, .key = key};
    return &chart->series[chart->series_count++];
}

static hz_series *find_series(hz_chart *chart, size_t panel, size_t key) {
    for (size_t s = chart->series_count; s-- > 0;)
        if (chart->series[s].panel == panel && chart->series[s].key == key) return &chart->series[s];
    return add_series(chart, panel, key);
}

void hz_chart_start_series(hz_chart *chart, size_t panel, size_t key) {
    chart->failed = chart->failed || !add_series(chart, panel, key);
}

void hz_chart_add(hz_chart *chart, size_t panel, size_t key, hz_chart_point point) {
    if (chart->failed || !isfinite(point.y)) return;
    hz_series *series = find_series(chart, panel, key);
    chart->failed = !series || !hz_reserve(&series->points, &series->capacity, series->count + 1, sizeof point);
    if (chart->failed) return;
    series->points[series->count++] = point;
    chart->keys[key].used = true;
}

void hz_chart_clear(hz_chart *chart) {
    for (size_t p = 0; p < chart->panel_count; p++) {
        free(chart->panels[p].title);
        free(chart->panels[p].x_title);
        free(chart->panels[p].y_title);
    }
    for (size_t k = 0; k < chart->key_count; k++) free(chart->keys[k].label);
    for (size_t s = 0; s < chart->series_count; s++) free(chart->series[s].points);
    free(chart->panels);
    free(chart->keys);
    free(chart->series);
    *chart = (hz_chart){0};
}
