#include "ltl/cases.h"

#include "ltl/derive.h"
#include "ltl/reduce.h"

enum { WANT_SAFE = 1, WANT_COSAFE = 2 };

/* A question that can go either way. It owns its automata. */
typedef struct {
    int32_t position;
    mx_automaton yes, no;
    mx_automaton known_if_no; /* the words that give the answers so far and then no */
    mx_automaton result_if_yes;
} choice_point;

typedef struct {
    mx_workshop *shop;
    mx_formulas *store;
    mx_formula root;
    mx_list nodes;
    uint8_t *wanted;           /* these three by formula */
    mx_formula *safe, *cosafe; /* the versions without U, and without W */
    mx_automaton known;        /* the words that give the answers so far */
    choice_point *forks;
    int32_t n_forks;
} analysis;

static bool asks(const analysis *an, mx_formula f) {
    const mx_operator op = mx_operator_of(an->store, f);
    return an->wanted[f] & (op == MX_OP_UNTIL ? WANT_SAFE : op == MX_OP_WEAK ? WANT_COSAFE : 0);
}

/* A U that lies inside no W asks nothing: the monitor just waits until it has been met. */
static void find_wanted(analysis *an) {
    const mx_formulas *store = an->store;
    const bool timeless = mx_operator_of(store, an->root) >= MX_OP_RECUR;
    for (int32_t i = an->nodes.count - 1; i >= 0; i--) {
        const mx_formula f = an->nodes.items[i];
        const mx_operator op = mx_operator_of(store, f);
        for (int32_t j = 0; j < mx_arity(store, f); j++) {
            uint8_t *wanted = &an->wanted[mx_operand(store, f, j)];
            *wanted |= an->wanted[f];
            if (op == MX_OP_PERSIST || (op == MX_OP_WEAK && (!timeless || (asks(an, f) && j == 0))))
                *wanted |= WANT_SAFE;
            if (op == MX_OP_RECUR || (op == MX_OP_UNTIL && asks(an, f) && j == 1))
                *wanted |= WANT_COSAFE;
        }
    }
}

typedef struct {
    mx_formula top;
    const mx_formula *version;
} operand_map;

static mx_formula operand_rule(mx_formulas *store, mx_formula f, void *user) {
    (void)store;
    const operand_map *map = user;
    return f == map->top ? MX_DESCEND : map->version[f];
}

static mx_formula with_operands(analysis *an, mx_formula f, const mx_formula *version) {
    return mx_rewrite(an->store, f, operand_rule, &(operand_map){f, version}, false);
}

/* A version that nobody asks for errs on the side that does no harm. */
static void set_versions(analysis *an, mx_formula f, bool answer) {
    mx_formulas *store = an->store;
    const mx_operator op = mx_operator_of(store, f);
    if (op != MX_OP_UNTIL && op != MX_OP_WEAK) {
        an->safe[f] = with_operands(an, f, an->safe);
        an->cosafe[f] = with_operands(an, f, an->cosafe);
        return;
    }
    const mx_formula a = mx_operand(store, f, 0), b = mx_operand(store, f, 1);
    const bool ceases = op == MX_OP_UNTIL && !answer, persists = op == MX_OP_WEAK && answer;
    an->safe[f] = ceases ? MX_NEVER : mx_weak_until(store, an->safe[a], an->safe[b]);
    an->cosafe[f] = persists                ? MX_ALWAYS
                    : ceases && asks(an, f) ? MX_NEVER
                                            : mx_until(store, an->cosafe[a], an->cosafe[b]);
}

static mx_formula question(analysis *an, mx_formula f) {
    if (mx_operator_of(an->store, f) == MX_OP_UNTIL)
        return mx_limit(an->store, MX_OP_RECUR, an->cosafe[mx_operand(an->store, f, 1)]);
    return mx_limit(an->store, MX_OP_PERSIST, an->safe[mx_operand(an->store, f, 0)]);
}

static mx_status own_simple(analysis *an, mx_formula f, mx_automaton *out) {
    mx_automaton lent;
    MX_TRY(an->shop->simple(an->shop->user, f, &lent));
    return mx_automaton_copy(an->store, &lent, out);
}

static mx_status join(analysis *an, mx_operator op, const mx_automaton *a, const mx_automaton *b,
                      mx_automaton *out) {
    MX_TRY(mx_combine(an->store, op, a, b, out));
    return mx_reduce(an->store, out, &an->shop->spare_steps);
}

static void free_fork(mx_context *ctx, choice_point *k) {
    mx_automaton_free(ctx, &k->yes);
    mx_automaton_free(ctx, &k->no);
    mx_automaton_free(ctx, &k->known_if_no);
    mx_automaton_free(ctx, &k->result_if_yes);
}

/* Answers yes where that is possible, and leaves a fork if no is possible too. */
static mx_status ask(analysis *an, int32_t position, bool *answer) {
    mx_context *ctx = an->store->work->ctx;
    choice_point k = {.position = position};
    mx_automaton known_if_yes;
    MX_TRY(own_simple(an, question(an, an->nodes.items[position]), &k.yes));
    MX_TRY(mx_automaton_copy(an->store, &k.yes, &k.no));
    mx_automaton_complement(an->store, &k.no);
    MX_TRY(join(an, MX_OP_AND, &an->known, &k.yes, &known_if_yes));
    *answer = !mx_accepts_nothing(&known_if_yes);
    if (*answer)
        MX_TRY(join(an, MX_OP_AND, &an->known, &k.no, &k.known_if_no));
    if (*answer && !mx_accepts_nothing(&k.known_if_no)) {
        mx_automaton_free(ctx, &an->known);
        an->known = known_if_yes;
        an->forks[an->n_forks++] = k;
    } else {
        mx_automaton_free(ctx, &known_if_yes);
        free_fork(ctx, &k);
    }
    return MX_OK;
}

/* Goes on to the last node. The result is right on the words that give the answers. */
static mx_status finish_case(analysis *an, int32_t position, mx_automaton *result) {
    for (; position < an->nodes.count; position++) {
        bool answer = false;
        if (asks(an, an->nodes.items[position]))
            MX_TRY(ask(an, position, &answer));
        set_versions(an, an->nodes.items[position], answer);
    }
    mx_automaton_free(an->store->work->ctx, &an->known);
    const mx_operator op = mx_operator_of(an->store, an->root);
    if (op >= MX_OP_RECUR)
        return own_simple(an, (op == MX_OP_RECUR ? an->cosafe : an->safe)[an->root], result);
    MX_TRY(mx_derive(an->store, an->root, an->safe, result));
    return mx_reduce(an->store, result, &an->shop->spare_steps);
}

/* `result` comes in as that of the answer no, and goes out as that of both. */
static mx_status close_fork(analysis *an, choice_point *k, mx_automaton *result) {
    mx_context *ctx = an->store->work->ctx;
    if (!mx_same_table(an->store, &k->result_if_yes, result)) {
        mx_automaton if_yes, if_no;
        MX_TRY(join(an, MX_OP_AND, &k->yes, &k->result_if_yes, &if_yes));
        MX_TRY(join(an, MX_OP_AND, &k->no, result, &if_no));
        mx_automaton_free(ctx, result);
        MX_TRY(join(an, MX_OP_OR, &if_yes, &if_no, result));
        mx_automaton_free(ctx, &if_yes);
        mx_automaton_free(ctx, &if_no);
    }
    free_fork(ctx, k);
    return MX_OK;
}

static mx_status walk_cases(analysis *an, mx_automaton *result) {
    MX_TRY(own_simple(an, MX_ALWAYS, &an->known));
    MX_TRY(finish_case(an, 0, result));
    while (an->n_forks > 0) {
        choice_point *k = &an->forks[an->n_forks - 1];
        if (k->result_if_yes.n_states > 0) {
            MX_TRY(close_fork(an, k, result));
            an->n_forks--;
            continue;
        }
        k->result_if_yes = *result;
        an->known = k->known_if_no;
        k->known_if_no = (mx_automaton){0};
        set_versions(an, an->nodes.items[k->position], false);
        MX_TRY(finish_case(an, k->position + 1, result));
    }
    return MX_OK;
}

mx_status mx_by_cases(mx_workshop *shop, mx_formula f, mx_automaton *out) {
    mx_work *work = shop->store->work;
    const mx_mark scratch = mx_mark_now(work->ctx);
    analysis an = {.shop = shop, .store = shop->store, .root = f, .nodes = mx_list_new(work)};
    MX_TRY(mx_subformulas(an.store, &f, 1, &an.nodes));
    an.wanted = MX_ZEROS(work->ctx, uint8_t, f + 1);
    an.safe = MX_NEW(work->ctx, mx_formula, f + 1);
    an.cosafe = MX_NEW(work->ctx, mx_formula, f + 1);
    an.forks = MX_NEW(work->ctx, choice_point, an.nodes.count);
    const mx_mark results = mx_mark_now(work->ctx);
    MX_TRY(mx_spend(work, f / 16));
    find_wanted(&an);
    MX_TRY(walk_cases(&an, out));
    mx_release_between(work->ctx, scratch, results);
    return MX_OK;
}
