/* Reads UTF-8 text line by line and field by field. Every failure is an MX_BAD_FORMAT whose
 * message starts with "line N: ". */
#ifndef MX_TEXT_SCAN_H
#define MX_TEXT_SCAN_H

#include "text/buffer.h"

typedef struct {
    mx_context *ctx;
    mx_span rest;   /* the lines after this one; less than 2 GiB */
    mx_span line;   /* what is left of this one; it never starts or ends with a space */
    int32_t number; /* of this line */
} mx_scanner;

typedef mx_status (*mx_line_reader)(mx_scanner *scan, void *user);

/* Calls `read` on each line that is not blank and does not start with `comment` (0 for none). */
mx_status mx_each_line(mx_scanner *scan, char comment, mx_line_reader read, void *user);

static inline bool mx_is_space(char c) {
    return c == ' ' || c == '\t' || c == '\v' || c == '\f';
}

static inline bool mx_line_done(const mx_scanner *scan) {
    return scan->line.at == scan->line.end;
}

/* The next character of the line, or 0. */
static inline char mx_peek(const mx_scanner *scan) {
    return mx_line_done(scan) ? 0 : *scan->line.at;
}

static inline void mx_advance(mx_scanner *scan, const char *to) {
    while (to < scan->line.end && mx_is_space(*to))
        to++;
    scan->line.at = to;
}

/* Moves past `c`, which is not 0, if it comes next. */
static inline bool mx_take(mx_scanner *scan, char c) {
    if (mx_peek(scan) != c)
        return false;
    mx_advance(scan, scan->line.at + 1);
    return true;
}

/* The same for a word that a space or the end of the line follows. */
bool mx_take_keyword(mx_scanner *scan, const char *keyword);

/* Takes all up to a space, a character of `stops` or the end of the line. It may be empty. */
mx_span mx_take_word(mx_scanner *scan, const char *stops);

/* The same, or all between double quotes. */
mx_status mx_take_name(mx_scanner *scan, mx_span *name);

/* `what` is what the message expects, such as "a state". An index is below INT32_MAX - 1. */
mx_status mx_take_index(mx_scanner *scan, const char *what, int32_t *index);
mx_status mx_take_real(mx_scanner *scan, const char *what, double *value);

/* Succeeds only at the end of the line. */
mx_status mx_end_line(mx_scanner *scan);

/* Fails with "expected <what>, not <the next text>". */
mx_status mx_expected(mx_scanner *scan, const char *what);

#define MX_LINE_FAIL(scan, format, ...)                                                            \
    mx_fail((scan)->ctx, MX_BAD_FORMAT, "line %d: " format, (scan)->number, __VA_ARGS__)

#endif
