/* The one status that every fallible function of the core returns. */
#ifndef MX_BASE_STATUS_H
#define MX_BASE_STATUS_H

typedef enum {
    MX_OK,
    MX_NO_MEMORY,
    MX_INTERRUPTED, /* the context's callback asked to stop */
    /* The rest come with a message: see mx_fail. */
    MX_TOO_LARGE,
    MX_BAD_ARGUMENT,
    MX_BAD_MODEL,
    MX_BAD_TASK,
    MX_BAD_FORMAT,
    MX_NUMERICAL, /* a figure left the range of a double */
} mx_status;

/* Returning early leaks nothing, because the context owns every allocation. */
#define MX_TRY(call)                                                                               \
    do {                                                                                           \
        const mx_status mx_tried = (call);                                                         \
        if (mx_tried != MX_OK)                                                                     \
            return mx_tried;                                                                       \
    } while (0)

#endif
