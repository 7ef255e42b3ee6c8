#include "text/drn.h"

#include "text/number.h"

typedef struct {
    mx_drn *drn;
    mx_words placeholders;
    mx_buffer placeholder_values; /* double */
    mx_buffer valuation;          /* scratch text */
    int32_t own_choices;          /* of the current state */
    int32_t empty_action_line;    /* of an action that has no transition yet, or 0 */
} drn_reader;

static bool at_comment(const mx_scanner *scan) {
    return scan->line.end - scan->line.at >= 2 && memcmp(scan->line.at, "//", 2) == 0;
}

static mx_status end_line(mx_scanner *scan) {
    return at_comment(scan) ? MX_OK : mx_end_line(scan);
}

static mx_status read_placeholder(mx_scanner *scan, void *user) {
    drn_reader *reader = user;
    int32_t word;
    double value;
    if (!mx_take(scan, '$'))
        return mx_expected(scan, "'$name : value'");
    MX_TRY(mx_word_number(scan->ctx, &reader->placeholders, mx_take_word(scan, ":"), &word));
    mx_take(scan, ':');
    MX_TRY(mx_take_real(scan, "the value of a placeholder", &value));
    if (word * (int64_t)sizeof value != reader->placeholder_values.bytes)
        return MX_LINE_FAIL(scan, "%s", "a placeholder is defined twice");
    mx_append_real(scan->ctx, &reader->placeholder_values, value);
    return end_line(scan);
}

static mx_status take_value(mx_scanner *scan, drn_reader *reader, const char *what, double *value) {
    if (mx_peek(scan) != '$')
        return mx_take_real(scan, what, value);
    const mx_span line = scan->line;
    int32_t word;
    mx_take(scan, '$');
    MX_TRY(mx_word_number(scan->ctx, &reader->placeholders, mx_take_word(scan, ",]"), &word));
    if (word * (int64_t)sizeof *value >= reader->placeholder_values.bytes) {
        scan->line = line;
        return mx_expected(scan, "a placeholder that the header defines");
    }
    *value = ((const double *)reader->placeholder_values.data)[word];
    return MX_OK;
}

static mx_status take_rewards(mx_scanner *scan, drn_reader *reader, mx_drn_rewards *rewards,
                              int32_t owner) {
    if (!mx_take(scan, '[') || mx_take(scan, ']'))
        return MX_OK;
    int32_t count = 0;
    do {
        double value;
        MX_TRY(take_value(scan, reader, "a reward", &value));
        if (value != 0) {
            mx_append(scan->ctx, &rewards->places, (int32_t[]){owner, count}, 2 * sizeof owner);
            mx_append_real(scan->ctx, &rewards->values, value);
        }
        count++;
    } while (mx_take(scan, ','));
    if (!mx_take(scan, ']'))
        return mx_expected(scan, "',' or ']'");
    int32_t *usual = &reader->drn->n_rewards;
    if (*usual && count != *usual)
        return MX_LINE_FAIL(scan, "%d rewards, where earlier lines have %d", count, *usual);
    *usual = count;
    return MX_OK;
}

static mx_status close_action(mx_scanner *scan, const drn_reader *reader) {
    if (!reader->empty_action_line)
        return MX_OK;
    scan->number = reader->empty_action_line;
    return MX_LINE_FAIL(scan, "%s", "the action has no transition; is the file cut off?");
}

static mx_status refuse_extras(mx_scanner *scan) {
    if (mx_peek(scan) == '!')
        return MX_LINE_FAIL(scan, "%s", "an exit rate: continuous time is not supported");
    if (mx_peek(scan) == '{')
        return MX_LINE_FAIL(scan, "%s", "observations are not supported");
    return mx_peek(scan) == '[' ? mx_expected(scan, "a label") : MX_OK;
}

static mx_status check_state(mx_scanner *scan, const mx_drn *drn, int32_t state) {
    if (state < drn->declared_states)
        return MX_OK;
    return MX_LINE_FAIL(scan, "state %d is out of range: the header declares %d states", state,
                        drn->declared_states);
}

static mx_status read_state(mx_scanner *scan, drn_reader *reader) {
    mx_drn *drn = reader->drn;
    int32_t state;
    MX_TRY(close_action(scan, reader));
    MX_TRY(mx_take_index(scan, "a state", &state));
    if (state != drn->n_states)
        return MX_LINE_FAIL(scan, "expected state %d, not state %d", drn->n_states, state);
    MX_TRY(check_state(scan, drn, state));
    drn->n_states++;
    reader->own_choices = 0;
    MX_TRY(take_rewards(scan, reader, &drn->state_rewards, state));
    while (!mx_line_done(scan) && !at_comment(scan)) {
        mx_span name;
        int32_t word;
        MX_TRY(refuse_extras(scan));
        MX_TRY(mx_take_name(scan, &name));
        MX_TRY(mx_word_number(scan->ctx, &drn->labels, name, &word));
        mx_append(scan->ctx, &drn->labelled, (int32_t[]){state, word}, 2 * sizeof state);
    }
    return MX_OK;
}

static mx_status open_action(mx_scanner *scan, drn_reader *reader, mx_span name) {
    mx_drn *drn = reader->drn;
    MX_TRY(close_action(scan, reader));
    if (reader->own_choices++ > 0 && drn->chain)
        return MX_LINE_FAIL(scan, "state %d of a DTMC has a second action", drn->n_states - 1);
    int32_t choice[] = {drn->n_states - 1, 0, scan->number};
    MX_TRY(mx_word_number(scan->ctx, &drn->actions, name, &choice[1]));
    mx_append(scan->ctx, &drn->choices, choice, sizeof choice);
    drn->n_choices++;
    reader->empty_action_line = scan->number;
    return MX_OK;
}

static mx_status read_action(mx_scanner *scan, drn_reader *reader) {
    mx_span name = {scan->line.at, scan->line.at};
    if (mx_peek(scan) != '[' && !at_comment(scan))
        MX_TRY(mx_take_name(scan, &name));
    MX_TRY(open_action(scan, reader, name));
    MX_TRY(take_rewards(scan, reader, &reader->drn->choice_rewards, reader->drn->n_choices - 1));
    return end_line(scan);
}

static mx_status read_transition(mx_scanner *scan, drn_reader *reader) {
    mx_drn *drn = reader->drn;
    if (reader->own_choices == 0 && !drn->chain)
        return mx_expected(scan, "'action'");
    if (reader->own_choices == 0)
        MX_TRY(open_action(scan, reader, (mx_span){scan->line.at, scan->line.at}));
    int32_t entry[] = {drn->n_choices - 1, 0};
    double probability;
    MX_TRY(mx_take_index(scan, "a successor", &entry[1]));
    MX_TRY(check_state(scan, drn, entry[1]));
    if (!mx_take(scan, ':'))
        return mx_expected(scan, "':'");
    MX_TRY(take_value(scan, reader, "a probability", &probability));
    if (probability < 0)
        return MX_LINE_FAIL(scan, "%s", "the probability is negative");
    mx_append(scan->ctx, &drn->entries, entry, sizeof entry);
    mx_append_real(scan->ctx, &drn->values, probability);
    reader->empty_action_line = 0;
    return end_line(scan);
}

/* Keeps a valuation that follows a state, with each run of spaces and tabs as one space. */
static mx_status read_comment(mx_scanner *scan, drn_reader *reader) {
    mx_drn *drn = reader->drn;
    mx_advance(scan, scan->line.at + 2);
    if (reader->own_choices > 0 || drn->valuations.count != drn->n_states - 1 ||
        scan->line.end[-1] != ']' || !mx_take(scan, '['))
        return MX_OK;
    scan->line.end--;
    mx_buffer *text = &reader->valuation;
    text->bytes = 0;
    while (!mx_line_done(scan)) {
        const mx_span word = mx_take_word(scan, "");
        mx_append(scan->ctx, text, word.at, word.end - word.at);
        mx_append(scan->ctx, text, " ", !mx_line_done(scan));
    }
    if (text->bytes == 0)
        return MX_OK;
    const char *data = text->data;
    int32_t word;
    return mx_word_number(scan->ctx, &drn->valuations, (mx_span){data, data + text->bytes}, &word);
}

static mx_status read_line(mx_scanner *scan, void *user) {
    drn_reader *reader = user;
    if (at_comment(scan))
        return read_comment(scan, reader);
    reader->drn->last_line = scan->number;
    if (reader->drn->n_states > 0 && mx_is_digit(mx_peek(scan)))
        return read_transition(scan, reader);
    if (mx_take_keyword(scan, "state"))
        return read_state(scan, reader);
    if (reader->drn->n_states == 0)
        return mx_expected(scan, "'state 0'");
    if (mx_take_keyword(scan, "action"))
        return read_action(scan, reader);
    return mx_expected(scan, "a state, an action or a transition");
}

mx_status mx_read_drn(mx_scanner *scan, mx_scanner *placeholders, mx_drn *drn) {
    drn_reader reader = {.drn = drn};
    drn->last_line = scan->number;
    MX_TRY(mx_each_line(placeholders, '/', read_placeholder, &reader));
    MX_TRY(mx_each_line(scan, 0, read_line, &reader));
    return close_action(scan, &reader);
}
