#include <stdio.h>
#include <stdlib.h>
#define TUNE(name, d)                                                                              \
    ({                                                                                             \
        static double v_;                                                                          \
        static int s_;                                                                             \
        if (!s_) {                                                                                 \
            const char *e_ = getenv("MX_" name);                                                   \
            v_ = e_ ? atof(e_) : (d);                                                              \
            s_ = 1;                                                                                \
        }                                                                                          \
        v_;                                                                                        \
    })
