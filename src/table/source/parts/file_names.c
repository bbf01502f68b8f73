#include "table/source/parts/file_names.h"

const char *hz_base_name(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

hz_slice hz_extension(const char *name) {
    const char *dot = strrchr(name, '.');
    return hz_slice_of(dot ? dot + 1 : "");
}

bool hz_is_marker_name(const char *name) {
    return name[0] == '.' || (name[0] == '_' && !strchr(name, '='));
}

bool hz_is_document_name(const char *name) {
    static const char *const stems[] = {"readme", "license", "licence", NULL};
    static const char *const extensions[] = {"pdf", "doc", "docx", "odt", "rtf", "md", "htm", "html", NULL};
    return hz_slice_among((hz_slice){name, strcspn(name, ".")}, stems) ||
           hz_slice_among(hz_extension(name), extensions);
}
