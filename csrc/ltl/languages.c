#include "ltl/languages.h"

#include "ltl/cycles.h"
#include "ltl/partition.h"

enum { UNSEEN, ON_PATH, REJECTED, ACCEPTED };

/* The runs on one word, repeated for ever. */
typedef struct {
    int32_t *next;    /* [n_states]: after the word */
    uint64_t *marks;  /* [n_states]: on the way there */
    uint8_t *verdict; /* [n_states] */
    uint64_t *print;  /* [n_states]: a hash of the verdicts on all words so far */
    uint64_t last_marks;
    bool last_accepts;
} sampler;

static uint8_t verdict_of_loop(mx_formulas *store, const mx_automaton *a, sampler *s, int32_t q) {
    uint64_t marks = s->marks[q];
    for (int32_t p = s->next[q]; p != q; p = s->next[p])
        marks |= s->marks[p];
    if (marks != s->last_marks)
        s->last_accepts = mx_accepts(store, a->acceptance, s->last_marks = marks);
    return s->last_accepts ? ACCEPTED : REJECTED;
}

/* The word is the columns from `first` up to `end`. */
static mx_status sample(mx_formulas *store, const mx_automaton *a, sampler *s, int32_t first,
                        int32_t end) {
    MX_TRY(mx_spend(store->work, (int64_t)a->n_states * (2 + end - first)));
    for (int32_t q = 0; q < a->n_states; q++) {
        s->next[q] = q;
        s->marks[q] = 0;
        s->verdict[q] = UNSEEN;
        for (int32_t c = first; c < end; c++) {
            s->marks[q] |= a->marks[s->next[q] * a->n_columns + c];
            s->next[q] = a->successor[s->next[q] * a->n_columns + c];
        }
    }
    for (int32_t q = 0; q < a->n_states; q++) {
        int32_t p = q;
        for (; s->verdict[p] == UNSEEN; p = s->next[p])
            s->verdict[p] = ON_PATH;
        const uint8_t verdict =
            s->verdict[p] == ON_PATH ? verdict_of_loop(store, a, s, p) : s->verdict[p];
        for (p = q; s->verdict[p] == ON_PATH; p = s->next[p])
            s->verdict[p] = verdict;
        s->print[q] = mx_mix(s->print[q], verdict);
    }
    return MX_OK;
}

/* A partition that never parts two states with one language, and that letters respect. */
static mx_status guess_classes(mx_formulas *store, const mx_automaton *a, int32_t *block) {
    mx_work *work = store->work;
    sampler s = {.last_marks = a->accepting, .last_accepts = true};
    s.next = MX_NEW(work->ctx, int32_t, a->n_states);
    s.marks = MX_NEW(work->ctx, uint64_t, a->n_states);
    s.verdict = MX_NEW(work->ctx, uint8_t, a->n_states);
    s.print = MX_ZEROS(work->ctx, uint64_t, a->n_states);
    for (int32_t c = 0; c < a->n_columns; c++) {
        MX_TRY(sample(store, a, &s, c, c + 1));
        if (c < 2) /* everything, and everything but the first column */
            MX_TRY(sample(store, a, &s, c, a->n_columns));
    }
    mx_numbering prints = mx_numbering_new(work);
    for (int32_t q = 0; q < a->n_states; q++)
        block[q] = mx_number_pair(work, &prints, (int32_t)s.print[q], (int32_t)(s.print[q] >> 32));
    MX_TRY(mx_checked(work));
    return mx_refine(work, a, block);
}

/* The automaton run twice side by side, from any two states of one block. State 0 stands for all
 * pairs of equal states. `pairs` numbers the rest. */
static mx_status run_in_pairs(mx_formulas *store, const mx_automaton *a, const int32_t *block,
                              mx_numbering *pairs, mx_automaton *twice) {
    mx_work *work = store->work;
    MX_TRY(mx_automaton_new(store, twice));
    twice->n_columns = a->n_columns;
    mx_number_pair(work, pairs, 0, 0);
    for (int32_t q = 0; q < a->n_states; q++) {
        MX_TRY(mx_spend(work, q - block[q]));
        for (int32_t p = block[q]; p < q; p++)
            if (block[p] == block[q])
                mx_number_pair(work, pairs, p, q), mx_number_pair(work, pairs, q, p);
    }
    for (int32_t i = 0, edge = 0; i < pairs->count; i++) {
        MX_TRY(mx_add_state(work, twice));
        const int32_t left = mx_key(pairs, i)[0] * a->n_columns;
        const int32_t right = mx_key(pairs, i)[1] * a->n_columns;
        for (int32_t c = 0; c < a->n_columns; c++, edge++) {
            const int32_t p = a->successor[left + c], q = a->successor[right + c];
            twice->successor[edge] = p == q ? 0 : mx_number_pair(work, pairs, p, q);
            twice->marks[edge] = a->marks[left + c] | a->marks[right + c] << a->n_sets;
        }
    }
    const mx_formula rejects = mx_complement(store, a->acceptance);
    twice->acceptance = mx_and(store, a->acceptance, mx_shift_sets(store, rejects, a->n_sets));
    return mx_checked(work);
}

/* Flags the components from which some word is accepted. */
static mx_status flag_nonempty(mx_formulas *store, const mx_automaton *twice,
                               const mx_automaton_parts *parts, uint8_t *flags) {
    mx_cycles inner;
    mx_cycle_search search;
    MX_TRY(mx_inner_edges(store->work, twice, parts, &inner));
    MX_TRY(mx_cycle_search_init(store, twice, &search));
    for (int32_t k = 0; k < parts->count; k++) {
        const int32_t first = mx_cycle_start(&inner, k), count = inner.ends.items[k] - first;
        if (count == 0 || k == parts->of_state[0])
            continue;
        MX_TRY(mx_find_cycles(&search, inner.edges.items + first, count, twice->acceptance, true));
        flags[k] = search.found.ends.count > 0;
    }
    mx_spread_backwards(twice, parts, flags);
    return MX_OK;
}

static mx_status confirm_classes(mx_formulas *store, const mx_automaton *a, int32_t *same) {
    mx_numbering pairs = mx_numbering_new(store->work);
    mx_automaton twice;
    mx_automaton_parts parts;
    MX_TRY(run_in_pairs(store, a, same, &pairs, &twice));
    MX_TRY(mx_find_components(store->work, &twice, &parts));
    uint8_t *differs = MX_ZEROS(store->work->ctx, uint8_t, parts.count);
    MX_TRY(flag_nonempty(store, &twice, &parts, differs));
    for (int32_t q = 0; q < a->n_states; q++)
        same[q] = q;
    for (int32_t i = pairs.count - 2; i > 0; i -= 2) { /* (p, q) with p < q, and then (q, p) */
        const int32_t *pair = mx_key(&pairs, i);
        if (!differs[parts.of_state[i]] && !differs[parts.of_state[i + 1]])
            same[pair[1]] = pair[0];
    }
    return MX_OK;
}

mx_status mx_equal_languages(mx_formulas *store, const mx_automaton *a, int32_t *same) {
    const mx_mark mark = mx_mark_now(store->work->ctx);
    MX_TRY(guess_classes(store, a, same));
    bool all_differ = true;
    for (int32_t q = 0; q < a->n_states; q++)
        all_differ &= same[q] == q;
    if (!all_differ)
        MX_TRY(confirm_classes(store, a, same));
    mx_release(store->work->ctx, mark);
    return MX_OK;
}
