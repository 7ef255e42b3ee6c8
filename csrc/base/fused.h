/* Include this first to let a file's kernels use fused multiply-adds, which ISO C turns off.
 * Not for code that counts on how each product rounds. */
#ifndef MX_BASE_FUSED_H
#define MX_BASE_FUSED_H

#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC optimize("fp-contract=fast")
#endif

#endif
