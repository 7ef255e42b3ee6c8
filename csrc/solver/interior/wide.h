/* States with very many choices or successors, whose block of W^-1 would be huge and dense.
 *
 * Such a state keeps rows of its own: dx for each choice, then the relative change u of each
 * outcome's share, then the change t of its total flow. With Z the diagonal part of W,
 *
 *     -A' dV - Z dx - P u = -b,    -P' dx + amount u + q t = 0,    q . u = 0,
 *
 * which is as sparse as the model, and makes the whole matrix quasi-definite. */
#ifndef MX_SOLVER_INTERIOR_WIDE_H
#define MX_SOLVER_INTERIOR_WIDE_H

#include "solver/interior/newton.h"

/* The rows that state `s` adds, and its blocks, each of two members. */
void mx_wide_size(const mx_flow *flow, int32_t s, int64_t *n_rows, int64_t *n_blocks);

/* Writes the members of those blocks, and marks the `late` rows, of the `w`th wide state. */
void mx_wide_members(const mx_newton *newton, int32_t w, int32_t *members, uint8_t *late);

void mx_wide_assemble(mx_newton *newton, int32_t w, const double *x, const double *amount,
                      const double *z, double rho);

#endif
