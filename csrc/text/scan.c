#include "text/scan.h"

#include "text/number.h"

enum { LONGEST_QUOTE = 40 };

static void next_line(mx_scanner *scan) {
    const char *at = scan->rest.at;
    const char *feed = memchr(at, '\n', (size_t)(scan->rest.end - at));
    const char *end = feed ? feed : scan->rest.end;
    scan->rest.at = feed ? feed + 1 : end;
    while (end > at && mx_is_space(end[-1]))
        end--;
    scan->line.end = end;
    mx_advance(scan, at);
    scan->number++;
}

mx_status mx_each_line(mx_scanner *scan, char comment, mx_line_reader read, void *user) {
    while (scan->rest.at < scan->rest.end) {
        const char *start = scan->rest.at;
        next_line(scan);
        if (!mx_line_done(scan) && (!comment || mx_peek(scan) != comment))
            MX_TRY(read(scan, user));
        MX_TRY(mx_allocated(scan->ctx));
        MX_TRY(mx_tick(scan->ctx, scan->rest.at - start));
    }
    return MX_OK;
}

bool mx_take_keyword(mx_scanner *scan, const char *keyword) {
    const size_t length = strlen(keyword), left = (size_t)(scan->line.end - scan->line.at);
    if (left < length || memcmp(scan->line.at, keyword, length) != 0 ||
        (left > length && !mx_is_space(scan->line.at[length])))
        return false;
    mx_advance(scan, scan->line.at + length);
    return true;
}

mx_span mx_take_word(mx_scanner *scan, const char *stops) {
    mx_span word = {scan->line.at, scan->line.at};
    while (word.end < scan->line.end && !mx_is_space(*word.end) &&
           !(*word.end && strchr(stops, *word.end)))
        word.end++;
    mx_advance(scan, word.end);
    return word;
}

mx_status mx_take_name(mx_scanner *scan, mx_span *name) {
    if (mx_peek(scan) != '"') {
        *name = mx_take_word(scan, "");
        return MX_OK;
    }
    name->at = scan->line.at + 1;
    name->end = memchr(name->at, '"', (size_t)(scan->line.end - name->at));
    if (!name->end || name->end == name->at)
        return mx_expected(scan, "a name between two quotes");
    mx_advance(scan, name->end + 1);
    return MX_OK;
}

static bool ends_field(const mx_scanner *scan, const char *at) {
    return at == scan->line.end || mx_is_space(*at) || *at == ':' || *at == ',' || *at == ']' ||
           *at == '[';
}

mx_status mx_take_index(mx_scanner *scan, const char *what, int32_t *index) {
    const char *at = scan->line.at;
    int64_t value = 0;
    for (; at < scan->line.end && mx_is_digit(*at); at++) {
        value = 10 * value + (*at - '0');
        if (value >= INT32_MAX - 1)
            return MX_LINE_FAIL(scan, "the number of %s is past the limit of 2^31 - 3", what);
    }
    if (at == scan->line.at || !ends_field(scan, at))
        return mx_expected(scan, what);
    *index = (int32_t)value;
    mx_advance(scan, at);
    return MX_OK;
}

mx_status mx_take_real(mx_scanner *scan, const char *what, double *value) {
    if (mx_peek(scan) == '[')
        return MX_LINE_FAIL(scan, "%s is an interval, and intervals are not supported", what);
    mx_span rest = scan->line;
    if (mx_parse_real(&rest, value) && ends_field(scan, rest.at)) {
        mx_advance(scan, rest.at);
        return MX_OK;
    }
    const mx_status status = mx_expected(scan, what);
    if (!mx_line_done(scan)) {
        char *message = scan->ctx->message;
        strncat(message, "; it must be a number in the range of a double, without parameters",
                sizeof scan->ctx->message - strlen(message) - 1);
    }
    return status;
}

mx_status mx_end_line(mx_scanner *scan) {
    return mx_line_done(scan) ? MX_OK : mx_expected(scan, "the end of the line");
}

mx_status mx_expected(mx_scanner *scan, const char *what) {
    if (mx_line_done(scan))
        return MX_LINE_FAIL(scan, "expected %s, and the line ends; is the file cut off?", what);
    char quote[LONGEST_QUOTE + 1] = {0};
    for (int i = 0; i < LONGEST_QUOTE && i < scan->line.end - scan->line.at; i++)
        quote[i] = (uint8_t)scan->line.at[i] < ' ' ? ' ' : scan->line.at[i];
    return MX_LINE_FAIL(scan, "expected %s, not '%s'", what, quote);
}
