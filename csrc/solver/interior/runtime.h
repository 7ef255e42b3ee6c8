/* Keeps the libraries under CHOLMOD from starting threads that cost more than they gain.
 *
 * CHOLMOD opens OpenMP regions for tiny loops, which take a third of its time and do not survive a
 * fork. OpenBLAS's threads wait for each other by spinning, so on a busy machine they can make a
 * factorisation a hundred times slower. We link neither, so we look for what CHOLMOD brought. */
#ifndef MX_SOLVER_INTERIOR_RUNTIME_H
#define MX_SOLVER_INTERIOR_RUNTIME_H

#include <stdbool.h>

typedef struct {
    int (*get)(void);
    void (*set)(int);
    int serial; /* the value that means no threads */
    int before;
} mx_thread_setting;

/* All zeros is valid, and does nothing. */
typedef struct {
    mx_thread_setting openmp, blas;
} mx_runtime;

mx_runtime mx_runtime_find(bool keep_blas_threads);

/* OpenBLAS has one setting for the process. A caller that finds it serial already leaves it alone,
 * so however calls overlap, it ends as it began. */
void mx_runtime_serialise(mx_runtime *runtime);

void mx_runtime_restore(const mx_runtime *runtime);

#endif
