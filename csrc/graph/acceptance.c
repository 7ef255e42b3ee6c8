/* A component that fails the condition can hold a smaller one that meets it, by avoiding sets.
 * The search follows the part of the formula that is false. Where that forces a Fin atom, it cuts
 * the set's choices and decomposes again; where a disjunction leaves two ways, it commits to each
 * in turn. Every accepting component lies within one that is found. */
#include "graph/acceptance.h"

#include <string.h>

/* What a subformula is worth on a component. */
enum {
    HOLDS = 1,           /* as written */
    HOLDS_COMMITTED = 2, /* with each committed disjunction cut down to one side */
    POSSIBLE = 4,        /* committed likewise, on some part of the component */
    EVERYTHING = 7,
};

enum { OPEN, LEFT, RIGHT };

/* The search's limit, in transitions decomposed. */
enum { FREE_WORK = 50000000, WORK_PER_TRANSITION = 1024, WORK_PER_DECOMPOSITION = 64 };

typedef struct {
    const mx_cutter *cutter;
    mx_acceptance condition;
    uint64_t *marks;    /* per choice */
    int32_t *left;      /* per code: an operator's left operand; the right one is just before it */
    uint8_t *value;     /* per code */
    uint8_t *needed;    /* per code */
    uint8_t *committed; /* per code */
    int32_t *trail;     /* the committed disjunctions, oldest first */
    int32_t n_committed;
    bool branched;
    int64_t work_left;
    mx_sets found;
} search;

static bool is_operator(int32_t code) {
    return code == MX_ACC_AND || code == MX_ACC_OR;
}

static bool is_fin(int32_t code) {
    return code >= 0 && code % 2 == 1;
}

static bool leaf_holds(int32_t code, uint64_t marks) {
    return code < 0 ? code == MX_ACC_TRUE : (bool)(marks >> (code / 2) & 1) != is_fin(code);
}

bool mx_acceptance_valid(const int32_t *codes, int64_t length) {
    int64_t depth = 0;
    for (int64_t i = 0; i < length; i++) {
        depth += is_operator(codes[i]) ? -1 : 1;
        if (depth < 1 || codes[i] < MX_ACC_OR || codes[i] >= 2 * MX_MOST_SETS)
            return false;
    }
    return depth == 1 && length < INT32_MAX;
}

bool mx_acceptance_holds(mx_acceptance condition, uint64_t marks, uint8_t *stack) {
    for (int32_t i = 0, top = -1; i < condition.length; i++) {
        const int32_t code = condition.codes[i];
        if (!is_operator(code)) {
            stack[++top] = leaf_holds(code, marks);
            continue;
        }
        const uint8_t right = stack[top--];
        stack[top] = code == MX_ACC_AND ? stack[top] & right : stack[top] | right;
    }
    return stack[0];
}

static void link_operands(search *s) {
    int32_t *stack = s->trail, depth = 0;
    for (int32_t i = 0; i < s->condition.length; i++) {
        if (is_operator(s->condition.codes[i])) {
            depth -= 2;
            s->left[i] = stack[depth];
        }
        stack[depth++] = i;
    }
}

static uint8_t value_of(const search *s, int32_t i, uint64_t marks) {
    const int32_t code = s->condition.codes[i];
    if (!is_operator(code))
        return leaf_holds(code, marks) ? EVERYTHING : is_fin(code) ? POSSIBLE : 0;
    const uint8_t left = s->value[s->left[i]], right = s->value[i - 1];
    if (code == MX_ACC_AND)
        return left & right;
    if (s->committed[i] == OPEN)
        return left | right;
    return ((left | right) & HOLDS) | (s->committed[i] == LEFT ? left : right);
}

static uint8_t evaluate(search *s, uint64_t marks) {
    for (int32_t i = 0; i < s->condition.length; i++)
        s->value[i] = value_of(s, i, marks);
    return s->value[s->condition.length - 1];
}

/* After `evaluate` found the formula false but possible: the sets that any accepting part must
 * avoid. Where there are none, `*fork` is a disjunction that must hold, and could by either side.
 */
static uint64_t forced_sets(search *s, int32_t *fork) {
    uint64_t forced = 0;
    memset(s->needed, 0, (size_t)s->condition.length);
    s->needed[s->condition.length - 1] = 1;
    for (int32_t i = s->condition.length - 1; i >= 0; i--) {
        const int32_t code = s->condition.codes[i];
        if (!s->needed[i] || s->value[i] & HOLDS_COMMITTED)
            continue;
        if (!is_operator(code)) {
            forced |= UINT64_C(1) << (code / 2);
            continue;
        }
        const bool left = s->committed[i] != RIGHT && s->value[s->left[i]] & POSSIBLE;
        const bool right = s->committed[i] != LEFT && s->value[i - 1] & POSSIBLE;
        if (code == MX_ACC_OR && left && right) {
            *fork = i;
            continue;
        }
        s->needed[s->left[i]] = left;
        s->needed[i - 1] = right;
    }
    return forced;
}

/* Moves on to the next untried side among the commitments past `base`, if there is one. */
static bool backtrack(search *s, int32_t base) {
    while (s->n_committed > base && s->committed[s->trail[s->n_committed - 1]] == RIGHT)
        s->committed[s->trail[--s->n_committed]] = OPEN;
    if (s->n_committed == base)
        return false;
    s->committed[s->trail[s->n_committed - 1]] = RIGHT;
    return true;
}

static mx_status spend(mx_context *ctx, search *s, int64_t work) {
    s->work_left -= work;
    if (s->work_left < 0)
        return mx_fail(ctx, MX_TOO_LARGE,
                       "the task's acceptance condition can be met in too many ways to search: "
                       "join fewer alternatives like (F G a | F G b) with &");
    return mx_tick(ctx, work);
}

static mx_status search_in(mx_context *ctx, search *s, mx_set set);

/* Recursion is at most MX_MOST_SETS deep, since each level loses a set. */
static mx_status search_without(mx_context *ctx, search *s, mx_set set, uint64_t avoided) {
    const mx_mark mark = mx_mark_now(ctx);
    uint8_t *allowed = MX_NEW(ctx, uint8_t, set.size);
    mx_mdp part;
    MX_TRY(mx_cut_out(ctx, s->cutter, set, &part));
    MX_TRY(spend(ctx, s, (int64_t)WORK_PER_DECOMPOSITION + mx_transition_count(&part)));
    for (int32_t i = 0; i < set.size; i++)
        allowed[i] = !(s->marks[set.choices[i]] & avoided);
    const mx_mark results = mx_mark_now(ctx);
    mx_sets smaller;
    MX_TRY(mx_sets_of_end_components(ctx, &part, allowed, &smaller));
    mx_release_between(ctx, mark, results);
    for (int32_t i = 0; i < smaller.start[smaller.count]; i++)
        smaller.choices[i] = set.choices[smaller.choices[i]];
    for (int32_t i = 0; i < smaller.count; i++)
        MX_TRY(search_in(ctx, s, mx_sets_get(&smaller, i)));
    mx_release(ctx, mark);
    return MX_OK;
}

static mx_status search_in(mx_context *ctx, search *s, mx_set set) {
    uint64_t marks = 0, everywhere = UINT64_MAX;
    for (int32_t i = 0; i < set.size; i++) {
        marks |= s->marks[set.choices[i]];
        everywhere &= s->marks[set.choices[i]];
    }
    const int32_t base = s->n_committed;
    for (bool more = true; more;) {
        const uint8_t value = evaluate(s, marks);
        if (value & HOLDS) /* in the first round, if at all */
            return mx_sets_append(ctx, &s->found, set);
        if (marks == everywhere) /* every part of it has the same marks */
            return mx_tick(ctx, s->condition.length);
        MX_TRY(spend(ctx, s, 1 + s->condition.length / 16));
        int32_t fork = -1;
        const uint64_t forced = value & POSSIBLE ? forced_sets(s, &fork) : 0;
        if (!forced && fork >= 0) {
            s->committed[fork] = LEFT;
            s->trail[s->n_committed++] = fork;
            s->branched = true;
            continue;
        }
        if (forced && !(forced & everywhere))
            MX_TRY(search_without(ctx, s, set, forced));
        more = backtrack(s, base);
    }
    return MX_OK;
}

/* Which of the sets found hold each choice. */
typedef struct {
    int32_t *start; /* [n_choices + 1] */
    int32_t *set;
} membership;

static mx_status index_members(mx_context *ctx, const search *s, membership *members) {
    const mx_sets *found = &s->found;
    const int32_t n_choices = s->cutter->mdp->n_choices;
    members->start = MX_ZEROS(ctx, int32_t, (int64_t)n_choices + 1);
    members->set = MX_NEW(ctx, int32_t, found->start[found->count]);
    MX_TRY(mx_allocated(ctx));
    for (int32_t i = 0; i < found->start[found->count]; i++)
        members->start[found->choices[i]]++;
    for (int32_t c = 0; c < n_choices; c++)
        members->start[c + 1] += members->start[c];
    for (int32_t k = 0; k < found->count; k++)
        for (int32_t i = found->start[k]; i < found->start[k + 1]; i++)
            members->set[--members->start[found->choices[i]]] = k;
    return MX_OK;
}

/* How many of the first choices of `inner` are in `outer`. */
static int32_t shared_prefix(mx_set inner, mx_set outer) {
    int32_t i = 0;
    for (int32_t low = 0; i < inner.size; i++) {
        for (int32_t high = outer.size; low < high;) {
            const int32_t middle = low + (high - low) / 2;
            if (outer.choices[middle] < inner.choices[i])
                low = middle + 1;
            else
                high = middle;
        }
        if (low == outer.size || outer.choices[low] != inner.choices[i])
            break;
    }
    return i;
}

/* Whether set `k` lies within a larger one, or repeats an earlier one. */
static mx_status is_covered(mx_context *ctx, search *s, const membership *members, int32_t k,
                            bool *covered) {
    const mx_set set = mx_sets_get(&s->found, k);
    const int32_t *holders = members->start + set.choices[0];
    *covered = false;
    for (int32_t i = holders[0]; i < holders[1] && !*covered; i++) {
        const mx_set other = mx_sets_get(&s->found, members->set[i]);
        const bool outranks = other.size != set.size ? other.size > set.size : members->set[i] < k;
        const int32_t shared = outranks ? shared_prefix(set, other) : 0;
        *covered = shared == set.size;
        MX_TRY(spend(ctx, s, 1 + shared / 4));
    }
    return MX_OK;
}

static mx_status keep_maximal(mx_context *ctx, search *s, mx_sets *accepting) {
    membership members = {NULL, NULL};
    if (s->branched)
        MX_TRY(index_members(ctx, s, &members));
    for (int32_t k = 0; k < s->found.count; k++) {
        bool covered = false;
        if (s->branched)
            MX_TRY(is_covered(ctx, s, &members, k, &covered));
        if (!covered)
            MX_TRY(mx_sets_append(ctx, accepting, mx_sets_get(&s->found, k)));
    }
    return MX_OK;
}

static mx_status prepare(mx_context *ctx, search *s, const uint64_t *marks,
                         const mx_sets *maximal) {
    const mx_mdp *mdp = s->cutter->mdp;
    const int32_t length = s->condition.length;
    s->marks = MX_ZEROS(ctx, uint64_t, mdp->n_choices);
    s->left = MX_NEW(ctx, int32_t, length);
    s->value = MX_NEW(ctx, uint8_t, length);
    s->needed = MX_NEW(ctx, uint8_t, length);
    s->committed = MX_ZEROS(ctx, uint8_t, length);
    s->trail = MX_NEW(ctx, int32_t, length);
    MX_TRY(mx_sets_create(ctx, &s->found));
    link_operands(s);
    for (int32_t i = 0; i < maximal->start[maximal->count]; i++) {
        const int32_t c = maximal->choices[i];
        for (int32_t e = mdp->row_start[c]; e < mdp->row_start[c + 1]; e++)
            s->marks[c] |= marks[e];
    }
    s->work_left = FREE_WORK + (int64_t)WORK_PER_TRANSITION * mx_transition_count(mdp);
    return MX_OK;
}

mx_status mx_accepting_components(mx_context *ctx, const mx_cutter *cutter, const uint64_t *marks,
                                  mx_acceptance condition, const mx_sets *maximal,
                                  mx_sets *accepting, uint8_t *holds_one) {
    const mx_mark mark = mx_mark_now(ctx);
    search s = {.cutter = cutter, .condition = condition};
    MX_TRY(prepare(ctx, &s, marks, maximal));
    for (int32_t k = 0; k < maximal->count; k++) {
        const int32_t before = s.found.count;
        MX_TRY(search_in(ctx, &s, mx_sets_get(maximal, k)));
        holds_one[k] = s.found.count > before;
    }
    MX_TRY(keep_maximal(ctx, &s, accepting));
    mx_release(ctx, mark);
    return MX_OK;
}
