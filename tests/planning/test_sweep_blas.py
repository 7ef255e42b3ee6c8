"""A sweep keeps OpenBLAS to one thread, and only for its own duration."""

import pytest

import maxent
from maxent._planning.sweep import job
from maxent._planning.sweep.blas import openblas
from tests.planning import worlds
from tests.support import REACH_AVOID


def test_points_are_solved_on_one_blas_thread(monkeypatch):
    library = openblas()
    if library is None:
        pytest.skip("CHOLMOD uses another BLAS here")
    seen, solve_with = [], job.solve_with

    def spy(*arguments):
        seen.append(library.openblas_get_num_threads())
        return solve_with(*arguments)

    monkeypatch.setattr(job, "solve_with", spy)
    before = library.openblas_get_num_threads()
    library.openblas_set_num_threads(2)
    try:
        maxent.sweep(worlds.grid_a(), REACH_AVOID, max_time=[20, 30, 40, 50], workers=2)
        assert seen == [1] * 4
        assert library.openblas_get_num_threads() == 2
    finally:
        library.openblas_set_num_threads(before)
