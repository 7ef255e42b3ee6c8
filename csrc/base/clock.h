/* Wall-clock time, and where a solve spends it. */
#ifndef MX_BASE_CLOCK_H
#define MX_BASE_CLOCK_H

/* From an arbitrary origin; never goes back. */
double mx_seconds(void);

typedef enum {
    MX_PRESOLVING,
    MX_ANALYSING,
    MX_ASSEMBLING,
    MX_FACTORING,
    MX_STEPPING,
    MX_CERTIFYING,
    MX_VERIFYING,
    MX_N_PHASES
} mx_phase;

/* Set `last` to mx_seconds() to start it. */
typedef struct {
    double last;
    double spent[MX_N_PHASES];
} mx_stopwatch;

/* Books the time since the last call to `phase`. */
void mx_book(mx_stopwatch *stopwatch, mx_phase phase);

#endif
