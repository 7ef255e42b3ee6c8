"""A policy with its figures."""

from __future__ import annotations

import math
import os
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, TypeVar

import numpy as np

from maxent import _core
from maxent._arrays import UNSETTLED, Floats, Indices, Mask, Verdicts, frozen
from maxent._errors import ArgumentError
from maxent._models.mdp import MDP
from maxent._results import display
from maxent._results.certificate import Certificate
from maxent._results.controller import Controller
from maxent._results.guide import Guide
from maxent._results.observer import Observer, weigh_observations, weighted
from maxent._results.simulation import Experiment, Seed, Simulation, run_simulation
from maxent._results.tables import chain_matrix, policy_table
from maxent._tasks.problem import Problem
from maxent._wording import html_table

if TYPE_CHECKING:
    from collections.abc import Iterable

    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap
    from numpy.typing import ArrayLike
    from scipy.sparse import csr_array

    from maxent._results.archive import Archive

_Solution = TypeVar("_Solution", bound="Solution")


class Solution:
    """A policy, and figures that are computed from it. It is immutable and picklable.

    Planners such as `solve` and `evaluate` return one, and `Solution.load` reads one. Entropy is
    in bits. Totals count the steps of a run, failing or not, until it *settles*: from then on it
    is certain whether it meets the task.
    """

    _problem: Problem
    _certificate: Certificate
    _policy: Floats
    _verdict: Verdicts
    _visits: Floats
    _time_std: float
    _figures: _core._Figures

    _file_type: ClassVar[str] = "stationary"  # a subclass's name in saved files
    _stationary: ClassVar[bool] = True  # whether `_policy` is the whole policy

    def __init__(self) -> None:
        raise ArgumentError("a Solution comes from solve, evaluate, patrol or Solution.load")

    @classmethod
    def _create(
        cls: type[_Solution],
        problem: Problem,
        choice_probabilities: Floats,
        certificate: Certificate,
        *,
        verdict: Verdicts | None = None,
        visits: Floats | None = None,
        time_std: float | None = None,
    ) -> _Solution:
        """Take over the arrays. The policy must settle every run, and keep it settled."""
        verdict = problem.verdict if verdict is None else verdict
        system = (problem.transitions, choice_probabilities, problem.initial, verdict)
        if visits is None or time_std is None:
            solved = _core.policy_visits(*system)
            visits, time_std = solved["visits"], solved["time_std"]
        figures = _core.policy_figures(*system, visits, problem.states, problem.mdp.n_states)
        solution = object.__new__(cls)
        vars(solution).update(
            _problem=problem,
            _certificate=certificate,
            _policy=frozen(choice_probabilities),
            _verdict=frozen(verdict),
            _visits=frozen(visits),
            _time_std=float(time_std),
            _figures=figures,
        )
        return solution

    @property
    def status(self) -> str:
        """Either "optimal", proved to `tol`, or "inaccurate"; "evaluated" for `evaluate`."""
        return self._certificate.status

    @property
    def gap(self) -> float:
        """The relative distance from the objective's value to its proved bound; NaN for none."""
        return self._certificate.gap

    @property
    def upper_bound(self) -> float | None:
        """What no policy within the limits exceeds, where the objective is maximised."""
        return self._certificate.upper_bound

    @property
    def lower_bound(self) -> float | None:
        """The time that no policy within the limits undercuts, where time is minimised."""
        return self._certificate.lower_bound

    @property
    def iterations(self) -> int:
        """The number of the optimiser's iterations."""
        return self._certificate.iterations

    @property
    def kind(self) -> str | None:
        """The problem's kind, as `classify` gives it; None for an evaluated policy."""
        return self._certificate.kind

    @property
    def objective(self) -> str | None:
        """What was optimised, such as "paths", "actions", "rate" or "time"; None for nothing."""
        return self._certificate.objective

    @property
    def prices(self) -> dict[str, float]:
        """By each limit's name, what the objective gains per unit of loosening it."""
        return dict(self._certificate.prices)

    @property
    def entropy(self) -> float:
        """The entropy of a whole run: `path_entropy`, or infinite if runs stay random for ever."""
        return math.inf if self._stays_random else self.path_entropy

    @property
    def path_entropy(self) -> float:
        """The entropy of a run's states until it settles, given the first."""
        return self._figures["path_entropy"]

    @property
    def entropy_rate(self) -> float:
        """The expected bits per step in the long run."""
        return (
            weighted(self._long_run["occupancy"], self.local_entropy) if self._stays_random else 0.0
        )

    @property
    def action_entropy(self) -> float:
        """The bits of the policy's own draws until a run settles."""
        return self._figures["action_entropy"]

    @property
    def probability(self) -> float:
        """The chance of meeting the task; 1 without a task."""
        return self._figures["success"]

    @property
    def failure_probability(self) -> float:
        """`1 - probability`, computed directly, so that a chance of 1e-30 keeps its digits."""
        return self._figures["failure"]

    @property
    def expected_time(self) -> float:
        """The mean number of steps until a run settles."""
        return self._figures["expected_time"]

    @property
    def time_std(self) -> float:
        """The standard deviation of that number."""
        return self._time_std

    @property
    def rewards(self) -> dict[str, float]:
        """The expected total of each of the model's rewards until a run settles."""
        return dict(self._rewards)

    @property
    def mdp(self) -> MDP:
        """The input model."""
        return self._problem.mdp

    @property
    def task(self) -> str | None:
        """The task as text, if there is one."""
        return None if self._problem.table is None else self._problem.table.text

    @property
    def model(self) -> MDP:
        """Where the policy needs no memory: the product with the task, or else the input."""
        return self._problem.model

    @property
    def states(self) -> Indices:
        """The input state of each state of `model`."""
        return frozen(self._problem.states)

    @property
    def memory(self) -> Indices:
        """The automaton's state in each state of `model`, once it has read that state's labels."""
        return frozen(self._problem.memory)

    @cached_property
    def settled(self) -> Mask:
        """For each state of `model`, whether a run that is there has settled."""
        return frozen(self._verdict != UNSETTLED)

    @property
    def choice_probabilities(self) -> Floats:
        """The chance of each choice of `model`. They sum to 1 in every state, visited or not."""
        return self._policy

    @cached_property
    def policy(self) -> Floats:
        """Those chances in a table, with a row for each state and a column for each action."""
        return policy_table(self.model, self._policy)

    @property
    def chain(self) -> csr_array[np.float64]:
        """The Markov chain that the policy induces on `model`, as a read-only SciPy CSR array."""
        from scipy.sparse import csr_array

        return csr_array(self._chain_entries, shape=(len(self.states),) * 2, copy=False)

    @property
    def local_entropy(self) -> Floats:
        """For each state of `model`, the entropy of the next input state."""
        return frozen(self._figures["local_entropy"])

    @property
    def visits(self) -> Floats:
        """For each state of `model`, the expected visits before settling."""
        return self._visits

    @cached_property
    def residence(self) -> Floats:
        """For each state of the input model, the expected visits before settling."""
        return self._per_input_state(self._visits)

    @cached_property
    def occupancy(self) -> Floats:
        """For each state of the input model, its expected share of the steps in the long run."""
        return self._per_input_state(self._long_run["occupancy"])

    @cached_property
    def observer(self) -> Observer:
        """What it costs to follow or guess the runs."""
        problem = self._problem
        seen = _core.observe(problem.transitions, self._policy, problem.states, self.mdp.n_states)
        occupancy = self._long_run["occupancy"] if self._stays_random else np.zeros(1)
        return weigh_observations(**seen, visits=self._visits, occupancy=occupancy)

    def controller(self, seed: Seed = None) -> Controller:
        """Follow the policy step by step.

        With no seed, every draw comes from the operating system, so that nobody can predict it.
        A seed, or a NumPy generator, makes the draws repeatable, and so predictable.
        """
        return Controller(self, seed)

    def simulate(
        self,
        runs: int = 1,
        seed: Seed = None,
        *,
        steps: int | None = None,
        max_steps: int | None = None,
        keep_paths: bool = True,
    ) -> Simulation:
        """Sample runs on the model, each until it settles.

        Args:
            runs: How many.
            seed: An integer or a NumPy generator, for repeatable runs.
            steps: Take exactly this many steps, settled or not; for tasks that never end.
            max_steps: Stop a run that has not settled by then. By default a million, with a
                `LotteryWarning` if that stops any.
            keep_paths: False keeps only times and outcomes.
        """
        return run_simulation(self, runs, seed, steps, max_steps, keep_paths)

    def plot(
        self,
        what: str | ArrayLike | Axes | None = None,
        *,
        ax: Axes | None = None,
        arrows: bool = False,
        paths: int = 0,
        stages: bool | Iterable[int] = False,
        step: int | None = None,
        labels: bool | Iterable[str] = True,
        seed: Seed = 0,
        scale: str = "auto",
        vmax: float | None = None,
        cmap: str | Colormap | None = None,
        colorbar: bool = True,
    ) -> Axes:
        """Draw with Matplotlib, and return `ax`.

        A grid is drawn as a map, a small model as a graph, and a large one by its busiest states.

        Args:
            what: "residence", "occupancy", "entropy", "policy", "paths", "stages", "arrival", or
                a value for each state. By default the residence, or the long-run occupancy where
                that is what the policy is for.
            ax: Where to draw; by default a new figure. It may also be the first argument.
            arrows: On a grid, add the policy.
            paths: On a grid, add this many sampled runs.
            stages: True for a panel for each stage of the task, or a list of stages, from 1.
            step: With a deadline, show this step alone.
            labels: The model's labels to mark: all, none or a list.
            seed: For the sampled runs.
            scale: Of the colours: "linear", "log" or "auto".
            vmax, cmap, colorbar: The top of that scale, its colours, and whether to show it.
        """
        from maxent._results.plots import plot_solution

        return plot_solution(
            self,
            what,
            ax,
            arrows=arrows,
            paths=paths,
            stages=stages,
            step=step,
            labels=labels,
            seed=seed,
            scale=scale,
            vmax=vmax,
            cmap=cmap,
            colorbar=colorbar,
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the solution and its model to one file of plain arrays, atomically."""
        from maxent._results.storage import save_solution

        save_solution(self, path)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Solution:
        """Read what `save` wrote. A damaged file, or one of a newer version, is a `FormatError`."""
        from maxent._results.storage import load_solution

        return load_solution(path)

    def __repr__(self) -> str:
        return display.as_text(display.title(self), self._shown())

    def _repr_html_(self) -> str:
        return html_table(self._shown(), display.title(self))

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a solution is immutable, so {name} cannot be set")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"a solution is immutable, so {name} cannot be deleted")

    def __getstate__(self) -> dict[str, Any]:
        kind = type(self)  # whatever it defines under a field's name is a cache
        return {name: value for name, value in vars(self).items() if not hasattr(kind, name)}

    def __setstate__(self, fields: dict[str, Any]) -> None:
        for name, value in fields.items():
            vars(self)[name] = frozen(value) if isinstance(value, np.ndarray) else value

    # A subclass with more figures, or another kind of policy, overrides these seven.

    @property
    def _deadline(self) -> int | None:
        return None

    @property
    def _uses(self) -> Floats:
        """The expected number of times that each choice is taken before settling."""
        return np.repeat(self._visits, np.diff(self._problem.transitions.offsets)) * self._policy

    def _shown(self) -> display.Rows:
        return display.figures(self)

    def _step_policy(self, state: int, step: int) -> Floats | None:
        """The chances of a state's choices at a step; None where they are `_policy`'s."""
        return None

    def _sample(self, experiment: Experiment) -> _core._Runs:
        return _core.simulate(self._problem.transitions, self._policy, experiment)

    def _store_extras(self, archive: Archive) -> None:
        """Add the subclass's own fields to a file."""

    def _restore_extras(self, archive: Archive) -> None:
        """Check them and set them, on a solution that has the common ones."""

    @cached_property
    def _guide(self) -> Guide:
        return Guide(self._problem, self._policy, self._verdict)

    @cached_property
    def _long_run(self) -> _core._LongRun:
        problem = self._problem
        return _core.long_run(
            problem.transitions, self._policy, problem.initial, self._verdict, self._visits
        )

    @cached_property
    def _stays_random(self) -> bool:
        """Whether runs can reach a bottom class with randomness. Rounding plays no part."""
        random = self.settled & (self.local_entropy > 0)
        return bool(random.any() and (random & self._long_run["recurrent"]).any())

    @cached_property
    def _rewards(self) -> dict[str, float]:
        if not self.mdp.rewards:
            return {}
        uses, choices = self._uses, self._problem.input_choices
        return {name: weighted(uses, values[choices]) for name, values in self.mdp.rewards.items()}

    @cached_property
    def _chain_entries(self) -> tuple[Floats, Indices, Indices]:
        matrix = chain_matrix(self._problem.transitions, self._policy)
        return matrix.data, matrix.indices, matrix.indptr

    def _per_input_state(self, values: Floats) -> Floats:
        sums = np.bincount(self.states, values, self.mdp.n_states)
        return frozen(sums.astype(np.float64, copy=False))
