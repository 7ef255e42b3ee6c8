#include "ltl/split.h"

enum { NONE = MX_NEVER };

static mx_formula recur(mx_formulas *store, mx_formula a) {
    return mx_limit(store, MX_OP_RECUR, a);
}

static mx_formula persist(mx_formulas *store, mx_formula a) {
    return mx_limit(store, MX_OP_PERSIST, a);
}

static mx_formula eventually(mx_formulas *store, mx_formula a) {
    return mx_until(store, MX_ALWAYS, a);
}

static mx_formula globally(mx_formulas *store, mx_formula a) {
    return mx_weak_until(store, a, MX_NEVER);
}

static bool is_until(const mx_formulas *store, mx_formula f) {
    return mx_operator_of(store, f) == MX_OP_UNTIL;
}

static bool is_weak(const mx_formulas *store, mx_formula f) {
    return mx_operator_of(store, f) == MX_OP_WEAK;
}

static bool is_limit(const mx_formulas *store, mx_formula f) {
    return mx_operator_of(store, f) >= MX_OP_RECUR;
}

static bool is_eventually(const mx_formulas *store, mx_formula f) {
    return is_until(store, f) && mx_operand(store, f, 0) == MX_ALWAYS;
}

static bool is_globally(const mx_formulas *store, mx_formula f) {
    return is_weak(store, f) && mx_operand(store, f, 1) == MX_NEVER;
}

static bool is_weak_over_until(const mx_formulas *store, mx_formula f) {
    return is_weak(store, f) && mx_has(store, f, MX_HAS_UNTIL);
}

/* A subformula that passes `test` and lies inside no other that does, or NONE. */
static mx_formula outermost(mx_formulas *store, mx_formula f,
                            bool (*test)(const mx_formulas *, mx_formula)) {
    mx_list nodes = mx_list_new(store->work);
    mx_subformulas(store, f, &nodes);
    while (nodes.count > 0 && !test(store, nodes.items[nodes.count - 1]))
        nodes.count--;
    const mx_formula found = nodes.count > 0 ? nodes.items[nodes.count - 1] : NONE;
    mx_free(store->work->ctx, nodes.items);
    return found;
}

/* `f` with `junction`, which occurs once, replaced by each of its operands, and joined as it is. */
static mx_formula distribute(mx_formulas *store, mx_formula f, mx_formula junction) {
    mx_list parts = mx_list_new(store->work);
    for (int32_t i = 0; i < mx_arity(store, junction); i++) {
        const mx_formula operand = mx_operand(store, junction, i);
        mx_push(store->work, &parts, mx_replace(store, f, junction, operand));
    }
    const mx_formula joined =
        mx_junction(store, mx_operator_of(store, junction), parts.items, parts.count);
    mx_free(store->work->ctx, parts.items);
    return joined;
}

/* For `part` that is in the end always true or always false, as `verdict` says. */
static mx_formula by_cases(mx_formulas *store, mx_formula f, mx_formula part, mx_formula verdict) {
    const mx_formula if_true = mx_replace(store, f, part, MX_ALWAYS);
    const mx_formula if_false = mx_replace(store, f, part, MX_NEVER);
    return mx_or(store, mx_and(store, verdict, if_true), if_false);
}

/* a U b for a W b, and the other way round. */
static mx_formula other_strength(mx_formulas *store, mx_formula f) {
    const mx_formula a = mx_operand(store, f, 0), b = mx_operand(store, f, 1);
    return is_until(store, f) ? mx_weak_until(store, a, b) : mx_until(store, a, b);
}

static mx_formula split_recur(mx_formulas *store, mx_formula f, mx_formula body) {
    if (mx_operator_of(store, body) == MX_OP_OR)
        return distribute(store, f, body);
    if (is_until(store, body))
        return recur(store, mx_operand(store, body, 1));
    mx_formula part = outermost(store, body, is_weak);
    if (part != NONE) {
        const mx_formula strong = mx_replace(store, f, part, other_strength(store, part));
        const mx_formula held = mx_replace(store, f, part, MX_ALWAYS);
        return mx_or(store, strong,
                     mx_and(store, persist(store, mx_operand(store, part, 0)), held));
    }
    part = outermost(store, body, is_eventually);
    return part == NONE ? f : by_cases(store, f, part, recur(store, mx_operand(store, part, 1)));
}

static mx_formula split_persist(mx_formulas *store, mx_formula f, mx_formula body) {
    if (mx_operator_of(store, body) == MX_OP_AND)
        return distribute(store, f, body);
    if (is_weak(store, body))
        return persist(store, mx_or(store, mx_operand(store, body, 0), mx_operand(store, body, 1)));
    mx_formula part = outermost(store, body, is_until);
    if (part != NONE) {
        const mx_formula weak = mx_replace(store, f, part, other_strength(store, part));
        const mx_formula failed = mx_replace(store, f, part, MX_NEVER);
        return mx_or(store, mx_and(store, recur(store, mx_operand(store, part, 1)), weak), failed);
    }
    part = outermost(store, body, is_globally);
    return part == NONE ? f : by_cases(store, f, part, persist(store, mx_operand(store, part, 0)));
}

/* G(a & b) is G a & G b, and G(p | a & b) is G(p | a) & G(p | b); F likewise. The parts then wait
 * for their eventualities side by side, which takes fewer states than one breakpoint for all. */
static mx_formula spread(mx_formulas *store, mx_formula f, mx_formula body, mx_operator over) {
    if (mx_operator_of(store, body) == over)
        return distribute(store, f, body);
    if (!mx_is_junction(store, body) || !mx_has(store, f, MX_UNTIL_IN_WEAK | MX_WEAK_IN_UNTIL))
        return f;
    mx_formula inner = NONE;
    for (int32_t i = 0; i < mx_arity(store, body); i++) {
        const mx_formula operand = mx_operand(store, body, i);
        if (mx_operator_of(store, operand) == MX_OP_ATOM)
            continue;
        if (inner != NONE || mx_operator_of(store, operand) != over)
            return f;
        inner = operand;
    }
    return inner == NONE ? f : distribute(store, f, inner);
}

static mx_formula split_globally(mx_formulas *store, mx_formula f, mx_formula body) {
    if (!is_until(store, body) && !is_weak(store, body))
        return spread(store, f, body, MX_OP_AND);
    const mx_formula a = mx_operand(store, body, 0), b = mx_operand(store, body, 1);
    const mx_formula safe = globally(store, mx_or(store, a, b));
    return is_until(store, body) ? mx_and(store, safe, recur(store, b)) : safe;
}

/* Takes one U out of the outermost W that holds one. Either that U's goal recurs, and a W does as
 * well as the U, or from some step on the U is false. */
static mx_formula lift_until(mx_formulas *store, mx_formula f) {
    const mx_formula weak = outermost(store, f, is_weak_over_until);
    if (weak == NONE)
        return MX_NEVER; /* only after a failure */
    const mx_formula a = mx_operand(store, weak, 0), b = mx_operand(store, weak, 1);
    if (mx_has(store, b, MX_HAS_UNTIL)) {
        const mx_formula strong = mx_until(store, a, b);
        return mx_replace(store, f, weak, mx_or(store, strong, globally(store, a)));
    }
    const mx_formula until = outermost(store, a, is_until);
    if (until == NONE)
        return MX_NEVER;
    const mx_formula weakened = mx_replace(store, weak, until, other_strength(store, until));
    const mx_formula recurs = mx_and(store, recur(store, mx_operand(store, until, 1)), weakened);
    const mx_formula tail = globally(store, mx_replace(store, a, until, MX_NEVER));
    const mx_formula ceases = mx_until(store, a, mx_or(store, b, tail));
    return mx_replace(store, f, weak, mx_or(store, recurs, ceases));
}

static mx_formula split_top(mx_formulas *store, mx_formula f) {
    if (is_globally(store, f))
        return split_globally(store, f, mx_operand(store, f, 0));
    if (is_eventually(store, f)) {
        const mx_formula body = mx_operand(store, f, 1);
        if (!is_weak(store, body))
            return spread(store, f, body, MX_OP_OR);
        const mx_formula reached = eventually(store, mx_operand(store, body, 1));
        return mx_or(store, reached, persist(store, mx_operand(store, body, 0)));
    }
    return f;
}

mx_formula mx_split(mx_formulas *store, mx_formula f) {
    const mx_formula simpler = split_top(store, f);
    if (simpler != f)
        return simpler;
    const mx_formula body = is_limit(store, f) ? mx_operand(store, f, 0) : f;
    if (mx_has(store, body, MX_HAS_LIMIT)) {
        const mx_formula limit = outermost(store, body, is_limit);
        return by_cases(store, f, limit, limit);
    }
    if (is_limit(store, f) && mx_operator_of(store, body) == MX_OP_NEXT)
        return mx_limit(store, mx_operator_of(store, f), mx_operand(store, body, 0));
    if (mx_operator_of(store, f) == MX_OP_RECUR)
        return split_recur(store, f, body);
    if (mx_operator_of(store, f) == MX_OP_PERSIST)
        return split_persist(store, f, body);
    const bool alternates =
        mx_has(store, f, MX_UNTIL_IN_WEAK) && mx_has(store, f, MX_WEAK_IN_UNTIL);
    return alternates ? lift_until(store, f) : f;
}
