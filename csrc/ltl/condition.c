#include "ltl/condition.h"

static bool is_literal(const mx_formulas *store, mx_formula f) {
    return mx_operator_of(store, f) == MX_OP_INF || mx_operator_of(store, f) == MX_OP_FIN;
}

static mx_formula assume_rule(mx_formulas *store, mx_formula f, void *user) {
    if (!is_literal(store, f))
        return MX_DESCEND;
    const uint64_t *known = user, bit = mx_bit(mx_operand(store, f, 0));
    const bool inf = mx_operator_of(store, f) == MX_OP_INF;
    return known[0] & bit ? inf : known[1] & bit ? !inf : f;
}

mx_formula mx_assume(mx_formulas *store, mx_formula condition, uint64_t seen, uint64_t unseen) {
    return mx_rewrite(store, condition, assume_rule, (uint64_t[]){seen, unseen}, false);
}

static mx_formula complement_rule(mx_formulas *store, mx_formula f, void *user) {
    (void)user;
    if (!is_literal(store, f))
        return f <= MX_ALWAYS ? !f : MX_DESCEND;
    const mx_operator other = mx_operator_of(store, f) == MX_OP_INF ? MX_OP_FIN : MX_OP_INF;
    return mx_literal(store, other, mx_operand(store, f, 0));
}

mx_formula mx_complement(mx_formulas *store, mx_formula condition) {
    return mx_rewrite(store, condition, complement_rule, NULL, true);
}

static mx_formula rename_rule(mx_formulas *store, mx_formula f, void *user) {
    const int32_t *const *number = user;
    if (!is_literal(store, f))
        return MX_DESCEND;
    return mx_literal(store, mx_operator_of(store, f), (*number)[mx_operand(store, f, 0)]);
}

mx_formula mx_rename_sets(mx_formulas *store, mx_formula condition, const int32_t *number) {
    return mx_rewrite(store, condition, rename_rule, &number, false);
}

mx_formula mx_shift_sets(mx_formulas *store, mx_formula condition, int32_t offset) {
    int32_t number[MX_MOST_SETS];
    for (int32_t k = 0; k < MX_MOST_SETS; k++)
        number[k] = k + offset;
    return mx_rename_sets(store, condition, number);
}

typedef struct {
    mx_operator op;
    uint64_t sets;
} census;

static mx_formula census_rule(mx_formulas *store, mx_formula f, void *user) {
    census *found = user;
    if (mx_operator_of(store, f) == found->op)
        found->sets |= mx_bit(mx_operand(store, f, 0));
    return MX_DESCEND;
}

uint64_t mx_sets_under(mx_formulas *store, mx_formula condition, mx_operator inf_or_fin) {
    census found = {inf_or_fin, 0};
    mx_rewrite(store, condition, census_rule, &found, false);
    return found.sets;
}

mx_status mx_write_postfix(mx_formulas *store, mx_formula condition, mx_list *postfix) {
    mx_work *work = store->work;
    mx_list stack = mx_list_new(work); /* formulas, and operators, which are negative */
    mx_push(work, &stack, condition);
    while (mx_spend(work, 1) == MX_OK && stack.count > 0) {
        const int32_t f = stack.items[--stack.count];
        if (postfix->count == MX_MOST_CONDITION_LENGTH)
            return mx_fail(work->ctx, MX_BAD_TASK,
                           "the formula's acceptance condition is past the limit of %d symbols",
                           MX_MOST_CONDITION_LENGTH);
        if (f <= MX_ALWAYS) {
            mx_push(work, postfix, f < 0 ? f : f == MX_ALWAYS ? MX_ACC_TRUE : MX_ACC_FALSE);
            continue;
        }
        const mx_operator op = mx_operator_of(store, f);
        if (is_literal(store, f))
            mx_push(work, postfix, 2 * mx_operand(store, f, 0) + (op == MX_OP_FIN));
        for (int32_t i = mx_arity(store, f) - 1; i >= 0; i--) {
            if (i > 0)
                mx_push(work, &stack, op == MX_OP_AND ? MX_ACC_AND : MX_ACC_OR);
            mx_push(work, &stack, mx_operand(store, f, i));
        }
    }
    mx_free(work->ctx, stack.items);
    return mx_checked(work);
}
