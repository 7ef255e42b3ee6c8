/* The threads of the libraries under CHOLMOD. We link neither, so we look for what it brought. */
#ifndef MX_SOLVER_INTERIOR_RUNTIME_H
#define MX_SOLVER_INTERIOR_RUNTIME_H

/* All zeros, as for a library that is absent, does nothing. */
typedef struct {
    int (*get)(void);
    void (*set)(int);
} mx_thread_setting;

/* How deep OpenMP regions may nest. CHOLMOD opens them for tiny loops, which take a third of its
 * time and do not survive a fork, so it runs with 0. */
mx_thread_setting mx_openmp_levels(void);

/* OpenBLAS's number of threads, which is one setting for the whole process. */
mx_thread_setting mx_blas_threads(void);

/* Returns the value before. */
int mx_setting_exchange(const mx_thread_setting *setting, int value);

#endif
