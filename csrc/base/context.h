/* What one call into the core owns: its memory, its error message and its way to be stopped.
 *
 * Allocations stay with the context until they are released, so a function that fails just
 * returns. The usual shape is:
 *
 *     const mx_mark mark = mx_mark_now(ctx);
 *     double *a = MX_NEW(ctx, double, n), *b = MX_ZEROS(ctx, double, n);
 *     MX_TRY(mx_allocated(ctx));
 *     ...
 *     mx_release(ctx, mark);
 */
#ifndef MX_BASE_CONTEXT_H
#define MX_BASE_CONTEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/clock.h"
#include "base/status.h"

typedef struct {
    int32_t iteration;
    double gap; /* relative; infinite while no bound is known */
} mx_progress;

/* Returns false to stop the call. `progress` is NULL when the core only asks whether to go on. */
typedef bool (*mx_callback)(void *user, const mx_progress *progress);

typedef struct mx_block mx_block;
typedef uint64_t mx_mark;

/* All zeros is a valid, empty context. */
typedef struct {
    mx_block *newest;
    mx_mark next_serial;
    bool out_of_memory;
    mx_callback callback;
    void *user;
    int64_t work_since_poll;
    int blas_threads; /* that a dense factor may take; BLAS is otherwise left as it is */
    mx_stopwatch stopwatch;
    char message[400];
} mx_context;

/* Both return NULL on failure, which mx_allocated then reports. A count of zero is fine. */
#define MX_NEW(ctx, type, count) ((type *)mx_allocate((ctx), (count), sizeof(type), false))
#define MX_ZEROS(ctx, type, count) ((type *)mx_allocate((ctx), (count), sizeof(type), true))

void *mx_allocate(mx_context *ctx, int64_t count, size_t size, bool zeroed);

/* Asks the system to back a large block with huge pages: they are quicker to map and to find.
 * The context does this for its own. */
void mx_advise_huge_pages(void *data, size_t bytes);

/* Before work that allocates about this much in many blocks. glibc keeps freed memory for reuse
 * only up to twice the largest block that it has seen, and each page that it gives back and asks
 * for again is a fault. So this shows it one, without touching it. */
mx_status mx_expect_memory(mx_context *ctx, double bytes);

/* A new block that holds a copy of `count` items. */
void *mx_duplicate(mx_context *ctx, const void *source, int64_t count, size_t size);

/* A zeroed block on which `destroy` is called just before it is freed: for foreign resources. */
void *mx_allocate_owner(mx_context *ctx, size_t size, void (*destroy)(void *));

/* Like realloc; the block keeps its age. On failure the old block is still the context's. */
void *mx_resize(mx_context *ctx, void *data, int64_t count, size_t size);

/* Frees one block early. Accepts NULL. */
void mx_free(mx_context *ctx, void *data);

static inline mx_status mx_allocated(const mx_context *ctx) {
    return ctx->out_of_memory ? MX_NO_MEMORY : MX_OK;
}

static inline mx_mark mx_mark_now(const mx_context *ctx) {
    return ctx->next_serial;
}

/* Frees what was allocated since `mark`; a mark of 0 frees everything. */
void mx_release(mx_context *ctx, mx_mark mark);

/* Frees what was allocated between two marks: scratch that is older than the results. */
void mx_release_between(mx_context *ctx, mx_mark from, mx_mark to);

/* Stores a message for the user and returns `status`. */
mx_status mx_fail(mx_context *ctx, mx_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* MX_TOO_LARGE, naming `what`, if `bytes` is more than this process could get. */
mx_status mx_check_memory(mx_context *ctx, double bytes, const char *what);

/* Reports an iteration, or with NULL only gives the caller a chance to interrupt. */
mx_status mx_report(mx_context *ctx, const mx_progress *progress);

/* Lets `store`, a context that outlives the call, be interrupted like `ctx` for a while. */
void mx_borrow_callback(mx_context *store, const mx_context *ctx);

/* Ends that. Returns `status`, of work done in `store`, whose message goes to `ctx`. */
mx_status mx_return_callback(mx_context *store, mx_context *ctx, mx_status status);

/* For long loops: counts `work` in rough inner steps and polls about once a million. */
static inline mx_status mx_tick(mx_context *ctx, int64_t work) {
    ctx->work_since_poll += work;
    return ctx->work_since_poll < (1 << 20) ? MX_OK : mx_report(ctx, NULL);
}

#endif
