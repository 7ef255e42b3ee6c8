"""The solver's part of the benchmark. Each section prints Markdown, and returns our results."""

import itertools
import math
from functools import partial
from statistics import geometric_mean

from tests.benchmarks import problems
from tests.benchmarks.measuring import PEERS, measure, ours, peer, specialist

# A peer is right if its policy is this close to the limits and to the proved bound.
PEER_ERROR = 1e-4

# The machine's speed drifts, so close rivals take turns, and the best time of each counts.
TURNS = 6
LONG_SECONDS = 5

OUR_TITLES = "unsettled states", "time", "iterations", "true gap", "peak MB"


def header(*titles):
    print(f"\n| {' | '.join(titles)} |\n{'|---' * len(titles)}|")


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def duration(seconds):
    return f"{1e3 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def is_certified(found):
    if found.failure or found.details["status"] != "optimal":
        return False
    return found.excess <= 1e-7 and abs(found.gap_to(found.details["bound"])) <= 1e-6


def our_cells(found):
    if found.failure:
        return "", found.failure, "", "", ""
    gap = f"{found.gap_to(found.details['bound']):.0e}"
    gap += "" if is_certified(found) else ", NOT CERTIFIED"
    size = f"{found.details['states']:,}"
    return size, duration(found.seconds), found.iterations, gap, f"{found.megabytes:.0f}"


def chosen(cases, options):
    words = [word.lower() for word in options.cases]
    return {name: build for name, build in cases.items() if any(w in name.lower() for w in words)}


def best_try(build, solver, bound, cap):
    """Only the time of the last try counts."""
    for settings in PEERS[solver]:
        found = measure(peer, build, settings, bound, cap=cap)
        if "cap" in found.details or found.error(bound) <= PEER_ERROR:
            break
    return found


def race(build, found, options):
    """Once a peer is right, the rest get three times its time: they no longer decide the ratio."""
    bound, cap, others = found.details["bound"], max(45, 12 * found.seconds), []
    for solver in options.peers:
        others.append(other := best_try(build, solver, bound, options.cap or cap))
        if other.error(bound) <= PEER_ERROR:
            cap = min(cap, max(2, 3 * other.seconds))
    return others


def peer_cell(found, bound):
    if found.failure:
        return found.failure[:60]
    quality = f"gap {found.gap_to(bound):.0e}" if found.excess <= PEER_ERROR else "broken policy"
    mark = "" if found.error(bound) <= PEER_ERROR else " (wrong)"
    inside = "" if math.isnan(found.solver_seconds) else f" ({duration(found.solver_seconds)})"
    effort = f"{duration(found.seconds)}{inside}, {found.iterations} it., {found.megabytes:.0f} MB"
    return f"{effort}, {quality}{mark}"


def speed_up(found, others, clock="seconds"):
    """The ratio to the fastest peer that is right, or None, and as text."""
    right = [getattr(o, clock) for o in others if o.error(found.details["bound"]) <= PEER_ERROR]
    if right:
        return min(right) / found.seconds, f"{min(right) / found.seconds:.0f}"
    caps = [other.details["cap"] for other in others if "cap" in other.details]
    return None, f"over {math.floor(min(caps) / found.seconds)}" if caps else "no peer is right"


def print_phases(results):
    results = {name: found for name, found in results.items() if not found.failure}
    phases = list(dict.fromkeys(p for found in results.values() for p in found.details["phases"]))
    header("share of our time", *phases, "task, product and Python")
    for name, found in results.items():
        seconds = [found.details["phases"].get(phase, 0) for phase in phases]
        row(
            name,
            *(f"{part / found.seconds:.0%}" for part in (*seconds, found.seconds - sum(seconds))),
        )


def summarise(ratios, what):
    if ratios := [ratio for ratio in ratios if ratio]:
        print(
            f"\n{what}: over {len(ratios)} cases the least ratio is {min(ratios):.2f}, "
            f"and the geometric mean is {geometric_mean(ratios):.2f}."
        )


def peers(options):
    """Against CVXPY, with the time inside its solver in brackets.

    A peer is right within 1e-4 of the limits and of our proved bound.
    """
    header("case", *OUR_TITLES, *options.peers, "ratio", "to the solver alone")
    results, ratios = {}, {"seconds": [], "solver_seconds": []}
    for name, build in chosen(problems.AGAINST_PEERS, options).items():
        found = results[name] = measure(ours, build)
        if found.failure:
            row(name, *our_cells(found), *[""] * (len(options.peers) + 2))
            continue
        bound, others = found.details["bound"], race(build, found, options)
        cells = [peer_cell(other, bound) for other in others]
        for clock, column in ratios.items():
            ratio, text = speed_up(found, others, clock)
            column.append(ratio)
            cells.append(text)
        row(name, *our_cells(found), *cells)
    summarise(ratios["seconds"], "To the fastest peer that is right")
    summarise(ratios["solver_seconds"], "To its solver alone")
    print_phases(results)
    return results


def in_turns(build, *solvers):
    """Each one's quickest measurement, or its failure. A long case is measured once."""
    turns = []
    while len(turns) < TURNS:
        turns.append(turn := [measure(solver, build) for solver in solvers])
        if any(found.failure for found in turn):
            return turn
        if sum(found.seconds for found in turn) > LONG_SECONDS:
            break
    return [min(tries, key=lambda found: found.seconds) for tries in zip(*turns, strict=True)]


def certain(options):
    """Maps without slip, against linear solves in SciPy that prove nothing."""
    header("case", *OUR_TITLES, "SciPy", "ratio")
    results, ratios = {}, []
    for name, build in chosen(problems.WITHOUT_SLIP, options).items():
        found, other = in_turns(build, ours, specialist)
        results[name] = found
        if found.failure:
            row(name, *our_cells(found), "", "")
            continue
        ratios.append(speed_up(found, [other])[0])
        ratio = f"{ratios[-1]:.1f}" if ratios[-1] else ""
        row(name, *our_cells(found), peer_cell(other, found.details["bound"]), ratio)
    summarise(ratios, "To SciPy")
    return results


def _both_methods(builds):
    """By default and by interior points, and the latter in bare factorisations of its matrix."""
    header(
        "case", "method", *OUR_TITLES, "entries of the factor", "factoring it", "solve, in those"
    )
    results = {}
    for (name, build), method in itertools.product(builds.items(), ("auto", "interior")):
        found = results[f"{name}, {method}"] = measure(ours, build, method)
        cells = "", "", ""
        if floor := found.details.get("floor"):
            cost = f"{found.seconds / floor['seconds']:.1f}"
            cells = f"{floor['entries']:,.0f}", duration(floor["seconds"]), cost
        row(name, method, *our_cells(found), *cells)
    return results


def cities(options):
    """City maps by each method. The factor is CHOLMOD's, of the Newton matrix."""
    results = _both_methods(chosen(problems.CITIES, options))
    print_phases(results)
    return results


def growth(options):
    """Slippery fields of growing size, by each method."""
    return _both_methods({f"field of {n:,}": partial(problems.field, n) for n in options.sizes})


def shapes(options):
    """Shapes that must not blow up."""
    header("shape", *OUR_TITLES)
    results = {}
    for name, build in chosen(problems.SHAPES, options).items():
        found = results[name] = measure(ours, build, cap=options.cap or 60)
        row(name, *our_cells(found))
    return results
