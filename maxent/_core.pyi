"""The C core. Every function checks its arrays, and works without the GIL."""

from collections.abc import Callable
from typing import Literal, TypedDict

import numpy as np
from numpy.typing import NDArray

from maxent._arrays import Floats, Indices, Marks, Mask, Transitions, Verdicts

class _Machine(TypedDict):
    memory: float
    cores: int

def machine() -> _Machine:
    """The bytes and the cores that this process may use, within a container's limits."""

# Models and their files

# UTF-8 text and the number of its first line.
_Source = tuple[bytes | memoryview, int]
# Words with nothing between them, and the int32 offset at which each ends.
_Words = tuple[bytes, bytes]

class _GridRows(TypedDict):
    offsets: Indices
    actions: Indices
    row_start: Indices
    successors: Indices
    probabilities: Floats

class _Clearance(TypedDict):
    clear: Mask

class _Passages(TypedDict):
    links: Floats
    ends: Floats

class _Columns(TypedDict):
    values: Floats
    kinds: Indices
    names: Indices

class _Drn(TypedDict):
    n_states: int
    n_rewards: int
    last_line: int
    choices: Indices
    entries: Indices
    probabilities: Floats
    labelled: Indices
    state_reward_places: Indices
    state_rewards: Floats
    choice_reward_places: Indices
    choice_rewards: Floats
    actions: _Words
    labels: _Words
    valuations: _Words

class _Table(TypedDict):
    fields: Indices
    values: Floats
    actions: _Words

class _Labelling(TypedDict):
    fields: Indices
    words: _Words

class _Valuations(TypedDict):
    valuations: _Words

def grid_transitions(
    terrain: NDArray[np.uint8],
    width: int,
    states: Indices,
    absorbing: Mask,
    slip: float,
    moves: int,
    wall_moves: bool,
    /,
) -> _GridRows:
    """The moves of every free cell."""

def clear_segments(blocked: Mask, width: int, radius: float, segments: Floats, /) -> _Clearance:
    """Which segments a round robot can drive; csrc/models/clearance.h has the units."""

def passages(
    blocked: Mask, width: int, radius: float, segments: Floats, per_pixel: int, longest: float, /
) -> _Passages:
    """Edges through the passages that a graph misses."""

def read_drn(body: _Source, placeholders: _Source, declared_states: int, chain: bool, /) -> _Drn:
    """Parse the body of a DRN file; csrc/text/drn.h has the layout."""

def read_table(body: _Source, n_indices: int, transitions: bool, notes: bool, /) -> _Table:
    """Parse lines of indices and a value; csrc/text/explicit.h has the layout."""

def read_labelling(body: _Source, /) -> _Labelling:
    """Parse lines of a state and its labels."""

def read_valuations(body: _Source, n_variables: int, /) -> _Valuations:
    """Parse the lines of a .sta file."""

def read_columns(text: bytes, ends: Indices, n_columns: int, named: bool, /) -> _Columns:
    """Parse the values of variables; csrc/text/columns.h has the layout."""

# Tasks

class _Product(TypedDict):
    transitions: tuple[Indices, Indices, Indices, Floats]
    initial: Floats
    states: Indices
    memory: Indices
    marks: Marks

def product(
    transitions: Transitions,
    initial: Floats,
    letters: Indices,
    successor: Indices,
    marks: Marks,
    start: int,
    /,
) -> _Product:
    """The reachable pairs of state and automaton state, sorted; marks are per transition."""

class _Letters(TypedDict):
    letters: Indices
    first: Indices

def letters(masks: Mask, n_states: int, /) -> _Letters:
    """Numbers the distinct columns of masks (labels, states), and gives each one's first state."""

class _Translation(TypedDict):
    n_states: int
    column: Indices
    successor: Indices
    marks: Marks
    acceptance: Indices

def translate(program: Indices, atoms: Indices, n_letters: int, /) -> _Translation:
    """The automaton of a formula, with flat (states, columns) tables; see csrc/ltl/translate.h."""

# Markov chains

# See csrc/chain/simulate.h.
_Experiment = tuple[
    Floats, Verdicts, int, int, int, NDArray[np.uint64], bool, Floats | None, Indices | None, int
]
# See csrc/chain/exposure.h.
_Places = tuple[Indices, Indices, Indices, int]

class _Chain(TypedDict):
    start: Indices
    successors: Indices
    probabilities: Floats

class _Visits(TypedDict):
    visits: Floats
    time_std: float

class _Figures(TypedDict):
    local_entropy: Floats
    expected_time: float
    path_entropy: float
    action_entropy: float
    success: float
    failure: float

class _LongRun(TypedDict):
    occupancy: Floats
    recurrent: Mask
    step_share: Floats
    visit_rate: Floats

class _Observations(TypedDict):
    probes: Floats
    huffman: Floats
    best_guess: Floats

class _Judgement(TypedDict):
    verdict: Verdicts

class _Runs(TypedDict):
    steps: NDArray[np.int64]
    clocks: NDArray[np.int64]
    times: Floats
    verdicts: Verdicts
    states: Indices
    choices: Indices

def induced_chain(transitions: Transitions, policy: Floats, /) -> _Chain:
    """The Markov chain of a policy, in compressed rows that are not sorted."""

def policy_visits(
    transitions: Transitions,
    policy: Floats,
    initial: Floats,
    verdict: Verdicts,
    durations: Floats | None = None,
    /,
) -> _Visits:
    """The expected visits to each state before settling, and the spread of their sum."""

def policy_figures(
    transitions: Transitions,
    policy: Floats,
    initial: Floats,
    verdict: Verdicts,
    visits: Floats,
    states: Indices,
    n_inputs: int,
    durations: Floats | None = None,
    /,
) -> _Figures:
    """The totals until runs settle, and the entropy of each state's next input state."""

def long_run(
    transitions: Transitions,
    policy: Floats,
    initial: Floats,
    verdict: Verdicts,
    visits: Floats,
    durations: Floats | None = None,
    /,
) -> _LongRun:
    """Each state's share of steps in the long run, and the reachable bottom classes."""

def observe(
    transitions: Transitions, policy: Floats, states: Indices, n_inputs: int, /
) -> _Observations:
    """What it costs in each state to find out the next input state."""

def judge(
    transitions: Transitions,
    policy: Floats,
    initial: Floats,
    verdict: Verdicts,
    start: Indices,
    choices: Indices,
    marks: Marks | None,
    acceptance: Indices | None,
    /,
) -> _Judgement:
    """Where the runs of any policy settle: see csrc/chain/verdicts.h."""

def simulate(transitions: Transitions, policy: Floats, experiment: _Experiment, /) -> _Runs:
    """Sample runs of a stationary policy: see csrc/chain/simulate.h."""

class _Divergence(TypedDict):
    bits: Floats

class _EntryRows(TypedDict):
    start: Indices
    choices: Indices
    chances: Floats

class _Entries(TypedDict):
    entries: Floats

class _Ambush(TypedDict):
    place: int
    probability: float

def local_divergence(
    transitions: Transitions, policy: Floats, states: Indices, n_inputs: int, reference: Floats, /
) -> _Divergence:
    """The bits by which each state's next input state diverges from the reference's."""

def place_entries(transitions: Transitions, verdict: Verdicts, places: _Places, /) -> _EntryRows:
    """Each choice's chance of stepping into each place, in rows that are not sorted."""

def expected_entries(transitions: Transitions, uses: Floats, places: _Places, /) -> _Entries:
    """The expected number of steps into each place from outside."""

def ambush(
    transitions: Transitions,
    policy: Floats,
    initial: Floats,
    verdict: Verdicts,
    places: _Places,
    exposure: Floats,
    schedule: _Schedule | None,
    ticks: Indices | None,
    /,
) -> _Ambush:
    """The place that runs are likeliest to enter: see csrc/chain/ambush.h."""

# The solver

# See Statement in _planning/planner.py.
_Statement = tuple[
    str, Floats | None, float, Floats, tuple[Indices, Indices, Floats], Floats, Floats
]
_Proposal = tuple[Floats, Floats, Floats, Floats]  # a policy, and a dual point: weights, V and y

class _Planner: ...

class _ShortestTime(TypedDict):
    time: float

class _Chances(TypedDict):
    success: float
    failure: float
    sure: bool

class _Classified(TypedDict):
    kind: str | None  # None if the probability is out of reach, and then nothing else is set
    random_state: int
    loop: Indices

class _Ruling(TypedDict):
    status: Literal["optimal", "inaccurate"]
    gap: float
    bound: float
    refuted: bool

class _Plan(_Ruling):
    outcome: Literal["planned", "conflict", "unbounded"]
    kind: str
    method: str | None
    prices: Floats
    low: Floats
    high: Floats
    conflict: NDArray[np.uint8]
    last_in_conflict: tuple[int, int]
    furthest: float
    loop_choice: int
    allowed: Mask
    policy: Floats
    visits: Floats
    entropy: float
    upper_bound: float
    time: float
    time_std: float
    iterations: int
    analyses: int
    seconds: dict[str, float]
    # With `min_entropy`:
    is_of_time: bool
    too_much: bool

class _Policy(TypedDict):
    policy: Floats

class _Factorisation(TypedDict):
    seconds: float
    entries: float
    operations: float

class _LeastRise(_Plan):
    least_rise: tuple[float, float]  # what is proved, and what a policy attains

_StateSets = tuple[Indices, Indices]  # the start of each, and the members
# The marks and the limit of a lap; some sets, and the lowest and highest share of each.
_Rounds = tuple[Marks | None, float, _StateSets, Floats, Floats]

class _BestRate(_Ruling, _LongRun):
    feasible: bool
    shortest_lap: float
    # If feasible:
    method: str | None
    iterations: int
    probability_price: float
    time_std: float
    lap_time: float
    lap_time_std: float
    prices: Floats
    visits: Floats
    policy: Floats
    verdict: Verdicts
    # If the policy needs a bit of memory:
    transitions: tuple[Indices, Indices, Indices, Floats]
    initial: Floats
    origin: Indices
    transition_origin: Indices

class _Capture(TypedDict):
    probability: float
    site: int
    state: int

def planner(
    transitions: Transitions,
    initial: Floats,
    verdict: Verdicts,
    random: Mask,
    has_task: bool,
    durations: Floats | None,
    /,
) -> _Planner:
    """A solver that keeps its analysis of one problem: see csrc/solver/plan/planner.h."""

def chances(transitions: Transitions, initial: Floats, verdict: Verdicts, /) -> _Chances:
    """The highest probability of settling accepted."""

def shortest_time(
    transitions: Transitions, initial: Floats, verdict: Verdicts, durations: Floats | None, /
) -> _ShortestTime:
    """The least expected time in which every run is accepted; infinite if some must fail."""

def classify(planner: _Planner, min_probability: float, /) -> _Classified:
    """The kind, with a witness. Infinity stands for the highest probability."""

def plan(
    planner: _Planner,
    statement: _Statement,
    min_entropy: float,
    method: str | _Proposal | None,
    tol: float,
    progress: Callable[[int, float], object] | None,
    blas_threads: int,
    /,
) -> _Plan:
    """Solve by a method, judge a proposal, or with None only check the limits.

    A `min_entropy` of NaN is none.
    """

def least_rise(planner: _Planner, statement: _Statement, n_caps: int, /) -> _LeastRise:
    """By how little the last sparse limits can all be raised for every limit to hold."""

def rule(value: float, bound: float, explained: float, tol: float, /) -> _Ruling:
    """The judge's ruling on a policy's value and an upper bound."""

def limit_tolerance() -> float:
    """How far a result may be past a limit."""

def bare_factorisation(planner: _Planner, /) -> _Factorisation:
    """Time CHOLMOD alone on the last Newton matrix, for benchmarks."""

def max_reach_policy(transitions: Transitions, verdict: Verdicts, /) -> _Policy:
    """The policy that is likeliest to settle accepted; zeros in settled states."""

def best_rate(
    transitions: Transitions,
    initial: Floats,
    verdict: Verdicts,
    durations: Floats | None,
    states: Indices,
    n_inputs: int,
    stay_policy: Floats,
    start: Indices | None,
    choices: Indices | None,
    min_probability: float,
    rounds: _Rounds,
    method: str,
    tol: float,
    progress: Callable[[int, float], object] | None,
    blas_threads: int,
    /,
) -> _BestRate:
    """The highest entropy rate over these components, or all: see csrc/solver/rate."""

def least_capture(
    transitions: Transitions,
    policy: Floats,
    patrolled: Mask,
    states: Indices,
    n_inputs: int,
    sites: _StateSets,
    ticks: Indices | None,
    n_steps: int,
    /,
) -> _Capture:
    """The least chance, over the guard's states and the sites, of a visit within some ticks."""

# Graphs and deadlines

class _States(TypedDict):
    states: Mask

class _ChoiceSets(TypedDict):
    start: Indices
    choices: Indices

class _Settling(_ChoiceSets):
    verdict: Verdicts
    stay_policy: Floats
    random_states: Mask
    component_verdict: Verdicts
    component_random: Mask

def reach_forward(
    transitions: Transitions, states: Mask, allowed: Mask | None = None, /
) -> _States:
    """The states that `states` can lead to by the allowed choices, themselves included."""

def reach_backward(
    transitions: Transitions, states: Mask, allowed: Mask | None = None, /
) -> _States:
    """The states that can lead to `states` by the allowed choices, themselves included."""

def reach_almost_surely(
    transitions: Transitions, states: Mask, allowed: Mask | None = None, /
) -> _States:
    """The states from which a policy of allowed choices reaches `states` with probability 1."""

def end_components(transitions: Transitions, allowed: Mask | None = None, /) -> _ChoiceSets:
    """The choices of each maximal end component of the allowed choices."""

def settle(
    transitions: Transitions,
    states: Indices | None = None,
    marks: Marks | None = None,
    acceptance: Indices | None = None,
    /,
) -> _Settling:
    """Where runs of a product, or of a model with no task, settle: see csrc/chain/settle.h."""

# With the initial distribution, the verdicts, and each choice's duration and ticks.
_ClockedModel = tuple[Transitions, Floats, Verdicts, Floats | None, Indices | None]
_Schedule = tuple[NDArray[np.int64], NDArray[np.int64], Indices, Floats]

class _ScheduleFigures(TypedDict):
    path_entropy: float
    expected_time: float
    success: float
    failure: float

class _ScheduleTotals(TypedDict):
    uses: Floats
    visits: Floats
    entropy: Floats
    last: Floats
    accepted: Floats
    rejected: Floats
    figures: _ScheduleFigures
    time_std: float
    late: float
    # With `observed`:
    action_entropy: Floats
    probes: Floats
    huffman: Floats
    best_guess: Floats

class _DeadlinePlan(_Ruling, _ScheduleTotals):
    chance_met: bool
    time_met: bool
    success: float
    failure: float
    least_time: float
    certain_by: int | None
    # With `tol`, where both limits are met:
    node_start: NDArray[np.int64]
    slot_start: NDArray[np.int64]
    states: Indices
    probabilities: Floats
    iterations: int
    chance_price: float
    time_price: float

class _FirstDeadline(TypedDict):
    success: float
    deadline: int | None
    searched: int

class _NodePlaces(TypedDict):
    places: Indices

def plan_deadline(
    model: _ClockedModel,
    deadline: int,
    min_probability: float,
    max_time: float,
    tol: float = 0.0,
    progress: Callable[[int, float], object] | None = None,
    /,
) -> _DeadlinePlan:
    """Whether the limits can be met, and with `tol` the policy: see csrc/solver/deadline/plan.h."""

def first_deadline(model: _ClockedModel, probability: float, most_steps: int, /) -> _FirstDeadline:
    """The first deadline that allows a probability below 1, and how far the search went."""

def evaluate_schedule(
    model: _ClockedModel, schedule: _Schedule, observed: bool = False, /
) -> _ScheduleTotals:
    """Check a policy that depends on the step, and total it: see csrc/chain/schedule.h."""

def schedule_places(transitions: Transitions, schedule: _Schedule, /) -> _NodePlaces:
    """Where each node's probabilities start within its step."""

def simulate_schedule(
    transitions: Transitions,
    schedule: _Schedule,
    places: Indices,
    policy: Floats,
    experiment: _Experiment,
    /,
) -> _Runs:
    """Sample runs of a schedule, with the stationary `policy` wherever that has no node."""
