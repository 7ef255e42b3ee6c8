#define _GNU_SOURCE
#include "solver/interior/runtime.h"

#include <dlfcn.h>
#include <string.h>

static mx_thread_setting find(const char *getter, const char *setter) {
    mx_thread_setting setting = {0};
    void *get = dlsym(RTLD_DEFAULT, getter), *set = dlsym(RTLD_DEFAULT, setter);
    if (get && set) {
        memcpy(&setting.get, &get, sizeof get);
        memcpy(&setting.set, &set, sizeof set);
    }
    return setting;
}

mx_thread_setting mx_openmp_levels(void) {
    return find("omp_get_max_active_levels", "omp_set_max_active_levels");
}

mx_thread_setting mx_blas_threads(void) {
    return find("openblas_get_num_threads", "openblas_set_num_threads");
}

int mx_setting_exchange(const mx_thread_setting *setting, int value) {
    const int before = setting->get ? setting->get() : value;
    if (before != value)
        setting->set(value);
    return before;
}
