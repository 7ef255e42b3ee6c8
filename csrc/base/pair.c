#include "base/pair.h"

#include <pthread.h>
#include <stdbool.h>

typedef struct {
    void (*job)(void *);
    void *argument;
} errand;

static void *run_errand(void *data) {
    const errand *given = data;
    given->job(given->argument);
    return NULL;
}

void mx_run_pair(void (*job)(void *), void *first, void *second) {
    errand other = {job, second};
    pthread_t thread;
    const bool started = pthread_create(&thread, NULL, run_errand, &other) == 0;
    job(first);
    if (started)
        pthread_join(thread, NULL);
    else
        job(second);
}
