/* Wider vector instructions, chosen at run time so that one binary runs everywhere. */
#ifndef MX_BASE_SIMD_H
#define MX_BASE_SIMD_H

#include <stdint.h> /* defines __GLIBC__ where it applies */

/* Put in front of a hot static function. Needs the loader's ifunc, hence glibc. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define MX_VECTORISED __attribute__((target_clones("arch=x86-64-v3", "default")))
#else
#define MX_VECTORISED
#endif

enum { MX_LANES = 4 };

/* Four doubles that may be read from, or written to, anywhere in an array. */
typedef double mx_lanes __attribute__((vector_size(32), aligned(8), may_alias));

#define MX_INLINE static inline __attribute__((always_inline))

MX_INLINE double mx_lanes_sum(const mx_lanes *lanes) {
    return ((*lanes)[0] + (*lanes)[2]) + ((*lanes)[1] + (*lanes)[3]);
}

#endif
