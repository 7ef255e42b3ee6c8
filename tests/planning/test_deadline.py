"""`solve` with a deadline: optimum, limits and refusals."""

import math
import signal
import subprocess
import sys
import warnings

import numpy as np
import pytest
import scipy.sparse as sp

import maxent
from maxent._tasks.problem import build_problem
from tests.oracles.deadline import Unrolled, count_paths
from tests.oracles.random_models import random_mdp, random_task
from tests.planning import checks
from tests.planning.checks import bits
from tests.planning.worlds import grid_a, grid_b
from tests.stress.models import lottery
from tests.support import PAPER_TASKS, REACH_AVOID, ROOT

SLIPPERY = grid_a()
EXACT = grid_b()


def model(transitions):
    """States without actions absorb."""
    return maxent.MDP.from_dict(transitions, labels={"goal": ["goal"]})


def optimal(mdp, task="F goal", **limits):
    best = maxent.solve(mdp, task, **limits)
    assert best.status == "optimal"
    return best


def refusal(mdp, task="F goal", **limits):
    return checks.refusal(mdp, task, **limits)


def test_reference_values_on_grid_a():
    roaming = grid_a(absorbing=())
    assert optimal(roaming, None, deadline=10).entropy == pytest.approx(27.300390, rel=1e-7)
    best = optimal(SLIPPERY, REACH_AVOID, deadline=20, min_probability=0.9)
    assert best.entropy == pytest.approx(37.275247, rel=1e-7)
    assert best.kind == maxent.classify(SLIPPERY, REACH_AVOID, min_probability=0.9).kind
    assert 0.9 <= best.probability < 0.9 + 1e-7
    assert best.upper_bound == pytest.approx(37.275247, rel=1e-7)
    likeliest = optimal(SLIPPERY, REACH_AVOID, deadline=20, min_probability="max")
    assert likeliest.probability == pytest.approx(0.99978811, abs=1e-8)


@pytest.mark.parametrize(
    ("task", "deadline", "reference"),
    [(4, 40, 42.596185), (0, 30, 43.612614), (4, 32, math.log2(120000)), (0, 3000, None)],
)
def test_without_slip_the_entropy_counts_paths(task, deadline, reference):
    best = optimal(EXACT, PAPER_TASKS[task], deadline=deadline)
    paths = count_paths(build_problem(EXACT, PAPER_TASKS[task]), deadline)
    assert best.entropy == pytest.approx(math.log2(paths), rel=1e-12)
    assert (best.probability, best.failure_probability) == (1, 0)
    assert reference is None or best.entropy == pytest.approx(reference, rel=1e-7)


def test_a_fair_chance_splits_the_paths_into_two_uniform_kinds():
    world, deadline = maxent.GridWorld.from_text("S....\n.....\n....T", absorbing=["T"]), 7
    on_time = count_paths(build_problem(world, "F T"), deadline)
    every = round(2 ** optimal(world, None, deadline=deadline).entropy)
    best = optimal(world, "F T", deadline=deadline, min_probability=0.8)
    expected = bits(0.8, 0.2) + 0.8 * math.log2(on_time) + 0.2 * math.log2(every - on_time)
    assert best.entropy == pytest.approx(expected, rel=1e-7)


def random_cases(count):
    """Seeded problems in which some run has a step to take and a chance to succeed."""
    for seed in range(10 * count):
        rng = np.random.default_rng(seed)
        mdp, task, deadline = random_mdp(rng), random_task(rng), int(rng.integers(1, 7))
        problem = build_problem(mdp, task)
        unrolled = Unrolled(problem, deadline)
        if problem.initial[problem.verdict == 0].any() and unrolled.best_probability() > 0:
            yield rng, mdp, task, unrolled
            if (count := count - 1) == 0:
                return


def test_random_models_match_the_unrolled_conic_program():
    compared = 0
    for rng, mdp, task, unrolled in random_cases(100):
        wanted = unrolled.best_probability() * rng.uniform(0.5, 0.99)
        limits = {"deadline": unrolled.deadline, "min_probability": wanted}
        least, free = unrolled.least_time(wanted), optimal(mdp, task, **limits)
        quickest = optimal(mdp, task, **limits, max_time="min")
        assert quickest.expected_time == pytest.approx(least, abs=1e-7)
        assert quickest.probability >= wanted - 1e-9
        between = least + rng.uniform(0.1, 1.2) * (free.expected_time - least) + 1e-3
        best = optimal(mdp, task, **limits, max_time=between)
        assert best.probability >= wanted - 1e-14
        assert best.expected_time <= between
        program = unrolled.conic(wanted, between)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            program.solve(solver="CLARABEL")
        if program.status == "optimal":
            assert best.path_entropy == pytest.approx(program.value, rel=1e-5, abs=1e-5)
            compared += 1
    assert compared > 80


def test_random_models_at_and_near_their_extremes():
    for _, mdp, task, unrolled in random_cases(60):
        highest, entropies = min(unrolled.best_probability(), 1), []
        for wanted in ["max", *(max(highest - room, 0) for room in (1e-9, 1e-7, 1e-5))]:
            limits = {"deadline": unrolled.deadline, "min_probability": wanted}
            quickest = optimal(mdp, task, **limits, max_time="min")
            times = [quickest.expected_time + room for room in (1e-9, 1e-5)]
            others = [optimal(mdp, task, **limits, max_time=time) for time in (*times, None)]
            for best, time in zip(others, (*times, math.inf), strict=True):
                assert best.probability >= (highest if wanted == "max" else wanted) - 1e-12
                assert best.expected_time <= time + 1e-12
            entropies.append([best.path_entropy for best in (quickest, *others)])
        assert (np.diff(entropies) > -1e-7).all()
        assert (np.diff(np.array(entropies)[:, -1]) > -1e-7).all()


@pytest.mark.parametrize("room", [0, 1e-12, 1e-9, 1e-7, 1e-5])
def test_near_the_highest_probability_against_a_closed_form(room):
    gamble = model({"start": {"a": {"goal": 0.7, "pit": 0.3}, "b": {"hole": 1}}})
    best = optimal(gamble, deadline=3, min_probability=0.7 - room)
    share = room / 0.7
    assert best.entropy == pytest.approx(bits(0.7 - room, 0.3 * (1 - share), share), abs=1e-8)


@pytest.mark.parametrize("room", [0, 1e-9, 1e-7, 1e-5])
def test_near_both_extremes_on_grid_a(room):
    highest = refusal(SLIPPERY, REACH_AVOID, deadline=20).max_probability
    limits = {"deadline": 20, "min_probability": highest - room}
    quickest = optimal(SLIPPERY, REACH_AVOID, **limits, max_time="min")
    best = optimal(SLIPPERY, REACH_AVOID, **limits, max_time=quickest.expected_time + room)
    assert min(best.probability, quickest.probability) >= highest - room - 1e-12
    assert best.expected_time <= quickest.expected_time + room + 1e-11
    assert best.entropy >= quickest.entropy - 1e-9


def test_a_limit_just_past_an_extreme_means_the_extreme():
    error = refusal(SLIPPERY, REACH_AVOID, deadline=20)
    extreme = optimal(SLIPPERY, REACH_AVOID, deadline=20, min_probability="max", max_time="min")
    past = {"min_probability": error.max_probability + 9e-8, "max_time": error.min_time - 9e-8}
    assert optimal(SLIPPERY, REACH_AVOID, deadline=20, **past).entropy == extreme.entropy
    refusal(SLIPPERY, REACH_AVOID, deadline=20, min_probability=error.max_probability + 2e-7)


def test_the_least_time_keeps_the_probability_exact():
    detour = model({"start": {"quit": {"pit": 1}, "try": {"hall": 1}}, "hall": {"on": {"goal": 1}}})
    best = optimal(detour, deadline=5, min_probability=0.3, max_time="min")
    assert (best.entropy, best.expected_time) == pytest.approx((bits(0.3, 0.7), 1.3), abs=1e-8)


def test_prices_match_finite_differences():
    limits = {"deadline": 20, "min_probability": 0.9, "max_time": 15.0, "tol": 1e-9}
    prices = optimal(SLIPPERY, REACH_AVOID, **limits).prices
    for name, looser in {"min_probability": -1e-4, "max_time": 1e-4}.items():
        up, down = (
            optimal(SLIPPERY, REACH_AVOID, **limits | {name: limits[name] + change}).entropy
            for change in (looser, -looser)
        )
        assert prices[name] == pytest.approx((up - down) / 2e-4, rel=1e-4)


def test_repeated_and_dependent_choices_change_nothing():
    rows = {"a": {"goal": 0.5, "start": 0.5}, "b": {"start": 0.75, "pit": 0.25}}
    more = rows | {"a again": rows["a"], "mean": {"goal": 0.25, "start": 0.625, "pit": 0.125}}
    plain, padded = (
        optimal(model({"start": r}), deadline=9, min_probability=0.8) for r in (rows, more)
    )
    assert padded.entropy == pytest.approx(plain.entropy, rel=1e-8)
    assert np.array_equal(padded.policy[:, 0, 0], padded.policy[:, 0, 2])


@pytest.mark.parametrize("difference", [1e-5, 1e-6, 2e-7, 1e-7, 1e-8, 1e-10])
def test_a_limit_inside_a_jump_between_nearly_equal_choices(difference):
    high = 0.9 + difference
    rows = {"a": {"goal": 0.9, "pit": 0.1}, "b": {"goal": high, "pit": 1 - high}}
    wanted = 0.9 + difference / 3
    best = optimal(model({"start": rows}), deadline=1, min_probability=wanted, tol=1e-9)
    assert best.probability >= wanted - 1e-15
    assert best.entropy == pytest.approx(bits(wanted, 1 - wanted), abs=1e-9)


def fan(rows):
    """State 0 has these rows into absorbing states, of which the odd ones are the goal."""
    n_actions, width = rows.shape
    matrix = sp.vstack([rows, sp.identity(width)])
    matrix = sp.hstack([sp.csr_array((n_actions + width, 1)), matrix]).tocsr()
    offsets = np.append(0, n_actions + np.arange(width + 1))
    return maxent.MDP.from_choices(offsets, matrix, labels={"goal": np.arange(1, width + 1, 2)})


@pytest.mark.parametrize(("n_actions", "width"), [(100_000, 4), (3000, 60), (100_000, 100_000)])
def test_very_many_overlapping_actions(n_actions, width):
    # Each action mixes two outcomes of one kind, so that within a kind all can be equally likely.
    action = np.arange(n_actions)
    main = np.where(action < width, 0.9, np.random.default_rng(0).random(n_actions))
    places = np.tile(action, 2), np.append(action, action + 2) % width
    rows = sp.csr_array((np.append(main, 1 - main), places))
    best = optimal(fan(rows), deadline=1, min_probability=0.8)
    assert best.entropy == pytest.approx(bits(0.8, 0.2) + math.log2(width / 2), rel=1e-7)


def test_only_reachable_steps_cost_anything():
    length = 200_000
    onward = np.minimum(np.arange(length + 1) + 1, length)
    matrix = sp.csr_array((np.ones(length + 1), (np.arange(length + 1), onward)))
    chain = maxent.MDP.from_action_matrices([matrix], labels={"goal": [length]})
    best = optimal(chain, deadline=length + 5, min_probability=0.5)
    assert (best.expected_time, best.time_std, best.arrival[length]) == (length, 0, 1)


RETRY = model({"start": {"try": {"goal": 0.9, "start": 0.1}, "wait": {"start": 1}}})


@pytest.mark.parametrize(("deadline", "shown"), [(28, "1 - 1e-28"), (2000, "less than 1e-300")])
def test_certainty_is_decided_by_the_graph(deadline, shown):
    error = refusal(RETRY, deadline=deadline)
    assert shown in str(error)
    assert 'min_probability=0.999999, or min_probability="max"' in str(error)
    assert (error.max_probability, error.min_deadline) == (np.nextafter(1, 0), None)


def test_the_highest_probability_tells_choices_apart_below_the_range_of_a_double():
    best = optimal(RETRY, deadline=2000, min_probability="max")
    assert (best.policy[:, 0, 0] == 1).all()
    assert best.entropy == pytest.approx(bits(0.9, 0.1) / 0.9)


def test_ties_do_not_add_up_to_a_missed_limit():
    step = {"on": {"next": 1}, "leaky": {"other": 1 - 8e-10, "pit": 8e-10}}
    step["bet"] = {"goal": 0.5, "pit": 0.5}
    leaky = model({"next": step, "other": step})
    for deadline in (300, 3000):
        assert optimal(leaky, deadline=deadline, min_probability=0.5).probability >= 0.5 - 2e-9


@pytest.mark.parametrize("detour", [False, True])
@pytest.mark.parametrize("room", [2**-41, 2**-50])
def test_a_sliver_of_room_below_the_best_chance_is_used(room, detour):
    """With the detour, that chance is only the best of the quickest policies."""
    worse = 0.5 - 2**-30
    rows = {"a": {"goal": 0.5, "pit": 0.5}, "b": {"won": worse, "lost": 1 - worse}}
    rooms = {"start": rows | ({"c": {"hall": 1}} if detour else {}), "hall": {"on": {"goal": 1}}}
    bets = maxent.MDP.from_dict(rooms, labels={"goal": ["goal", "won"]})
    limits = {"min_probability": 0.5 - room, "max_time": "min" if detour else None}
    best, share = optimal(bets, deadline=2, **limits), room * 2**30
    assert best.upper_bound >= 1 + bits(share, 1 - share) - 1e-12
    assert best.entropy == pytest.approx(1 + bits(share, 1 - share), abs=1e-8)


@pytest.mark.parametrize("forced", [1e6, 1e12, 1e14])
def test_a_sliver_of_room_above_the_least_time_is_used(forced):
    rooms = {"start": {"on": {0: 1}}}
    for fork in range(20):
        after = "goal" if fork == 19 else fork + 1
        rooms[fork] = {"direct": {after: 1}, "round": {f"by {fork}": 1}}
        rooms[f"by {fork}"] = {"on": {after: 1}}
    forks = model(rooms)
    forks = forks.replace(durations=np.append(forced, np.ones(forks.n_choices - 1)))
    best = optimal(forks, deadline=2 * forced, tick=forced / 50, max_time=forced + 20.5)
    assert best.entropy == pytest.approx(20 * bits(0.025, 0.975), rel=1e-7)
    assert best.upper_bound >= 3.373218


@pytest.mark.parametrize(
    ("world", "wanted", "first"), [(EXACT, 1, 18), (EXACT, 0.5, 18), (SLIPPERY, 0.9999, 21)]
)
def test_a_refusal_gives_the_first_deadline_that_would_do(world, wanted, first):
    for deadline in (0, first - 1):
        error = refusal(world, REACH_AVOID, deadline=deadline, min_probability=wanted)
        highest = Unrolled(build_problem(world, REACH_AVOID), deadline).best_probability()
        assert error.max_probability == pytest.approx(highest, abs=1e-12)
        assert error.min_deadline == first
        assert f"first deadline that would do is {first}." in str(error)
    optimal(world, REACH_AVOID, deadline=first, min_probability=wanted)


def test_refusals_where_no_deadline_would_do():
    coin = model({"start": {"toss": {"goal": 0.5, "pit": 0.5}}})
    assert "with none is 0.5" in str(refusal(coin, deadline=3, min_probability=0.6))
    slow = model({"start": {"try": {"goal": 1e-9, "start": 1 - 1e-9}}})
    assert "up to 1,000,000" in str(refusal(slow, deadline=3, min_probability=0.6))
    hurried = refusal(EXACT, REACH_AVOID, deadline=10, max_time=12)
    assert hurried.min_deadline is None
    assert "deadline of 18, and there max_time=18" in str(hurried)


def test_too_little_time_is_refused_with_the_least():
    error = refusal(SLIPPERY, REACH_AVOID, deadline=20, min_probability=0.9, max_time=11)
    least = Unrolled(build_problem(SLIPPERY, REACH_AVOID), 20).least_time(0.9)
    assert error.min_time == pytest.approx(least, rel=1e-8)
    assert error.max_probability == pytest.approx(0.99978811, abs=1e-8)
    assert "max_time" in error.conflict
    assert refusal(maxent.GridWorld.from_text("S."), None, deadline=4, max_time=3).min_time == 4


def test_erratum_5_a_deadline_cures_a_lottery():
    rooms = lottery(corridor=10)
    with pytest.warns(maxent.LotteryWarning, match="deadline"):
        gamble = maxent.solve(rooms, "F goal", max_time=60)
    cured = optimal(rooms, deadline=60)
    assert gamble.time_std > 100 * gamble.expected_time
    assert cured.time_std < 1
    assert 0.9 * gamble.entropy < cured.entropy < gamble.entropy
    assert cured.simulate(1000, seed=0).times.max() == 60


def test_deadlines_with_no_step_to_take():
    assert optimal(EXACT, REACH_AVOID, deadline=0, min_probability=0).policy.shape[0] == 0
    there = optimal(model({"goal": {}}), deadline=3, max_time="min")
    assert (there.entropy, there.probability, there.arrival.tolist()) == (0, 1, [1, 0, 0, 0])


def test_a_deadline_past_the_limit_is_refused():
    with pytest.raises(maxent.TooLargeError, match="limit of 1,000,000 steps"):
        maxent.solve(EXACT, deadline=10**30)


@pytest.mark.unsanitized
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
def test_a_policy_too_large_for_memory_is_refused_before_it_is_built():
    script = (
        "import maxent, numpy\n"
        "try: maxent.solve(maxent.GridWorld(numpy.ones((200, 200), bool), 0), deadline=10**6)\n"
        "except maxent.TooLargeError as error: print(error, open('/proc/self/status').read())"
    )
    output = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True)
    assert "the policy for this deadline already needs" in output
    assert int(output.split("VmHWM:")[1].split()[0]) < 1_000_000


def test_an_impossible_deadline_is_named_though_its_policy_would_not_fit():
    length = 10**6 + 10  # a run may wait anywhere, so step t has t states
    states = np.arange(length)
    onward = sp.csr_array((np.ones(length), (states, np.minimum(states + 1, length - 1))))
    corridor = maxent.MDP.from_action_matrices(
        [onward, sp.identity(length)], labels={"goal": [length - 1]}
    )
    error = refusal(corridor, deadline=10**6)
    assert (error.max_probability, error.min_deadline) == (0, length - 1)


def test_progress_reports_each_induction():
    seen = []
    limits = {"deadline": 20, "min_probability": 0.9, "progress": lambda *now: seen.append(now)}
    best = optimal(SLIPPERY, REACH_AVOID, **limits)
    assert [iteration for iteration, _ in seen] == list(range(1, best.iterations + 1))
    assert seen[0][1] == math.inf
    assert seen[-1][1] < 1e-6


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs interval timers")
def test_an_interrupt_stops_the_first_induction():
    seen, before = [], signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    world = maxent.GridWorld(np.ones((30, 30), bool), 0, slip=0.3)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.2)
    try:
        with pytest.raises(KeyboardInterrupt):
            maxent.solve(world, deadline=8000, progress=lambda *now: seen.append(now))
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    assert not seen
    assert optimal(world, None, deadline=2).entropy > 0


def test_of_two_waits_with_one_successor_the_better_is_found_from_a_start_at_the_worse():
    """Five ticks exactly: 3 then 2, with no choice, or 2 then 3, with two places to go."""
    rows = {0: {"long": {0: 1}, "leave": {1: 1}, "short": {0: 1}}, 1: {"long": {0: 1}}}
    mdp = maxent.MDP.from_dict(rows, durations=[3, 3, 2, 3])
    best = maxent.solve(mdp, deadline=5, tick=1, max_time="min")
    assert best.status == "optimal"
    assert (best.path_entropy, best.expected_time) == pytest.approx((1, 5))
