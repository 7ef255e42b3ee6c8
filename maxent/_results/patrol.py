"""A policy that keeps its rounds, with the figures of its laps."""

from __future__ import annotations

from typing import ClassVar

from maxent import _core
from maxent._results import display
from maxent._results.archive import Archive, json_number, require
from maxent._results.solution import Solution
from maxent._wording import shown


class PatrolSolution(Solution):
    """What `patrol` returns: a `Solution` with the long-run figures of its laps.

    `expected_time` and `residence` are those of the way into the patrol; `occupancy` is the
    patrol itself.
    """

    _file_type: ClassVar[str] = "patrol"

    _sites: tuple[str, ...]
    _lap_time: float
    _lap_time_std: float

    def _measure_laps(self, sites: tuple[str, ...]) -> None:
        problem = self._problem
        assert problem.marks is not None
        occupancy = self._long_run["occupancy"]
        laps = _core.lap_times(problem.transitions, problem.marks, self._policy, occupancy)
        vars(self).update(_sites=sites, _lap_time=laps["mean"], _lap_time_std=laps["std"])

    @property
    def sites(self) -> tuple[str, ...]:
        """The labels of the sites, as they were given."""
        return self._sites

    @property
    def lap_time(self) -> float:
        """The mean number of steps in a lap, in the long run."""
        return self._lap_time

    @property
    def lap_time_std(self) -> float:
        """The standard deviation of the steps in a lap."""
        return self._lap_time_std

    @property
    def site_frequency(self) -> dict[str, float]:
        """For each site, the share of all steps that are spent there, in turn or not."""
        return {site: float(self.occupancy[self.mdp.labels[site]].sum()) for site in self._sites}

    def _shown(self) -> display.Rows:
        rows = super()._shown()
        del rows["probability"], rows["expected time"]
        rows["lap time"] = display.duration(self.lap_time, self.lap_time_std)
        rows["site frequency"] = ", ".join(
            f"{shown(site)} {share:.3g}" for site, share in self.site_frequency.items()
        )
        rows["way in"] = display.measure(self.expected_time, "step")
        rows["states"] = rows.pop("states")
        return rows

    def _store_extras(self, archive: Archive) -> None:
        archive.metadata.update(
            sites=list(self._sites),
            lap_time=json_number(self._lap_time),
            lap_time_std=json_number(self._lap_time_std),
        )

    def _restore_extras(self, archive: Archive) -> None:
        sites = archive.value("sites", list)
        known = all(isinstance(site, str) and site in self.mdp.labels for site in sites)
        require(known and self.task is not None, "the sites are not labels of the model")
        mean, std = archive.number("lap_time"), archive.number("lap_time_std")
        require(mean > 0 and std >= 0, "the lap time is out of range")
        vars(self).update(_sites=tuple(sites), _lap_time=mean, _lap_time_std=std)
