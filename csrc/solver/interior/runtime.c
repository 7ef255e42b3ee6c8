#define _GNU_SOURCE
#include "solver/interior/runtime.h"

#include <dlfcn.h>
#include <string.h>

static mx_thread_setting find(const char *getter, const char *setter, int serial) {
    mx_thread_setting setting = {.serial = serial};
    void *get = dlsym(RTLD_DEFAULT, getter), *set = dlsym(RTLD_DEFAULT, setter);
    if (get && set) {
        memcpy(&setting.get, &get, sizeof get);
        memcpy(&setting.set, &set, sizeof set);
    }
    return setting;
}

mx_runtime mx_runtime_find(bool keep_blas_threads) {
    mx_runtime runtime = {.openmp =
                              find("omp_get_max_active_levels", "omp_set_max_active_levels", 0)};
    if (!keep_blas_threads)
        runtime.blas = find("openblas_get_num_threads", "openblas_set_num_threads", 1);
    return runtime;
}

static void serialise(mx_thread_setting *setting) {
    setting->before = setting->get ? setting->get() : setting->serial;
    if (setting->before > setting->serial)
        setting->set(setting->serial);
}

static void restore(const mx_thread_setting *setting) {
    if (setting->before > setting->serial)
        setting->set(setting->before);
}

void mx_runtime_serialise(mx_runtime *runtime) {
    serialise(&runtime->openmp);
    serialise(&runtime->blas);
}

void mx_runtime_restore(const mx_runtime *runtime) {
    restore(&runtime->blas);
    restore(&runtime->openmp);
}
