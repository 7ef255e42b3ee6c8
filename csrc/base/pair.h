/* Two jobs at once. */
#ifndef MX_BASE_PAIR_H
#define MX_BASE_PAIR_H

/* Runs `job` on `first` here and on `second` in a thread that ends with the call, or afterwards if
 * there is none to be had. A job may not use a context. */
void mx_run_pair(void (*job)(void *), void *first, void *second);

#endif
