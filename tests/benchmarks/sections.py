"""The solver's part of the benchmark. Each section prints Markdown, and returns our results."""

import math
from functools import partial
from statistics import geometric_mean

from tests.benchmarks import problems
from tests.benchmarks.measuring import PEERS, measure, ours, peer

# A peer is right if its policy is this close to the limits and to the proved bound.
PEER_ERROR = 1e-4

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
    bound, cap, others = found.details["bound"], max(12, 12 * found.seconds), []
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
    effort = f"{duration(found.seconds)}, {found.iterations} it., {found.megabytes:.0f} MB"
    return f"{effort}, {quality}{mark}"


def speed_up(found, others):
    """The ratio to the fastest peer that is right, or None, and as text."""
    right = [o.seconds for o in others if o.error(found.details["bound"]) <= PEER_ERROR]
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


def peers(options):
    """Against CVXPY. A peer is right within 1e-4 of the limits and of our proved bound."""
    header("case", *OUR_TITLES, *options.peers, "ratio")
    results, ratios = {}, []
    for name, build in chosen(problems.AGAINST_PEERS, options).items():
        found = results[name] = measure(ours, build)
        if found.failure:
            row(name, *our_cells(found), *[""] * (len(options.peers) + 1))
            continue
        bound, others = found.details["bound"], race(build, found, options)
        ratio, text = speed_up(found, others)
        ratios += [ratio] if ratio else []
        row(name, *our_cells(found), *(peer_cell(other, bound) for other in others), text)
    if ratios:
        print(
            f"\nOver the {len(ratios)} cases in which a peer is right, the least ratio is "
            f"{min(ratios):.1f} and the geometric mean is {geometric_mean(ratios):.1f}."
        )
    print_phases(results)
    return results


def _floor_cells(found):
    if found.failure:
        return "", "", ""
    floor = found.details["floor"]
    cost = f"{found.seconds / floor['seconds']:.1f}"
    return f"{floor['entries']:,.0f}", duration(floor["seconds"]), cost


FLOOR_TITLES = "entries of the factor", "bare factorisation", "solve, in those"


def cities(options):
    """A whole solve, in bare CHOLMOD factorisations of its Newton matrix."""
    header("case", *OUR_TITLES, *FLOOR_TITLES)
    results = {}
    for name, build in chosen(problems.CITIES, options).items():
        found = results[name] = measure(ours, build, True)
        row(name, *our_cells(found), *_floor_cells(found))
    print_phases(results)
    return results


def growth(options):
    """Slippery fields of growing size. Growth is over the row above."""
    header(*OUR_TITLES, *FLOOR_TITLES, "growth of the solve", "of the factorisation")
    results, last = {}, None
    for size in options.sizes:
        found = results[f"field of {size}"] = measure(ours, partial(problems.field, size), True)
        times = None if found.failure else (found.seconds, found.details["floor"]["seconds"])
        steps = (
            [f"{a / b:.1f}" for a, b in zip(times, last, strict=True)]
            if times and last
            else ["", ""]
        )
        row(*our_cells(found), *_floor_cells(found), *steps)
        last = times
    return results


def shapes(options):
    """Shapes that must not blow up."""
    header("shape", *OUR_TITLES)
    results = {}
    for name, build in chosen(problems.SHAPES, options).items():
        found = results[name] = measure(ours, build, cap=options.cap or 60)
        row(name, *our_cells(found))
    return results
