"""What a figure needs to know of a result: its scenario, its swept axes, and its numbers at a point."""

import dataclasses
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from neurosim.base.errors import InputError
from neurosim.base.settings import given_values
from neurosim.model.parameters import SIZE_KEYS
from neurosim.results.layout import Status
from neurosim.results.result import Group, ResultFile
from neurosim.scenario.options import Boundary, Plot, check_plot

Floats = NDArray[np.float64]
Value = float | str
Where = Mapping[str, Value]  # from swept keys to one value of each

SYMBOLS = {
    "network.neurons": "N",
    "network.in_degree": "C",
    "network.pattern_activity": "a",
    "network.load": "α",
    "network.pattern_count": "p",
    "network.temperature": "T",
    "threshold.value": "θ",
    "cue.overlap": "M₀",
    "cue.activity": "q₀",
}
SIZES = [f"network.{key}" for key in SIZE_KEYS]


def number(value: float) -> str:
    return f"{int(value):,}" if 1e3 <= value < 1e15 and value == int(value) else f"{value:.6g}"


@dataclasses.dataclass(frozen=True)
class Dimension:
    """An axis of the sweep. Its values are numbers, or else labels."""

    key: str
    long_name: str
    values: tuple[Value, ...]

    @property
    def is_numeric(self) -> bool:
        return not isinstance(self.values[0], str)

    def __len__(self) -> int:
        return len(self.values)

    def label(self, value: Value) -> str:
        if self.key == "seed":  # every digit counts
            return f"seed = {value}"
        if value in ("true", "false") and self.key.endswith(("correction", "coupling", "counts")):
            return f"{'with' if value == 'true' else 'without'} {self.long_name}"
        if isinstance(value, str) and ("." not in self.key or self.key.endswith(".kind")):
            return value.replace("temperature_correction = true", "T-corrected").replace(
                "temperature_correction = false", "not T-corrected"
            )
        if not isinstance(value, str):
            alike = len({number(other) for other in self.values if not isinstance(other, str)}) < len(self)
            value = f"{value:.12g}" if alike else number(value)
        return f"{SYMBOLS.get(self.key, self.long_name)} = {value}"


def dimension(group: Group, name: str) -> Dimension:
    attributes = group.attributes_of(name)
    values = getattr(group, f"{name}_labels" if f"{name}_labels" in group else name).tolist()
    # Two rules can print alike, as lambdas do, and are still two curves.
    if isinstance(values[0], str) and len(set(values)) < len(values):
        values = [f"{value} ({place})" for place, value in enumerate(values, start=1)]
    return Dimension(str(attributes.get("key", name)), str(attributes["long_name"]), tuple(values))


class Run:
    """One result, addressed by swept values rather than by indices, so that two results can be matched."""

    def __init__(self, result: ResultFile) -> None:
        self.result, self.scenario = result, tomllib.loads(result.scenario)
        found = {
            str(group.attributes_of(name)["key"]): (group, name)
            for group in result.all_groups().values()
            for name in group.dataset_names()
            if "key" in group.attributes_of(name)
        }
        self.sweep = {key: dimension(*found[key]) for key in self.scenario.get("sweep", {}) if key in found}
        self._keys = {found[key][1]: key for key in self.sweep}
        self.settings = {
            f"{section}.{key}": value
            for section in ("network", "threshold", "cue", "intervention")
            if section not in self.sweep
            for key, value in self.scenario.get(section, {}).items()
        }
        varied = {*self.sweep, self.scenario.get("boundary", {}).get("parameter")}
        if varied & {"network.load", "network.pattern_count"}:
            varied |= {"network.load", "network.pattern_count"}
        self.settings = {key: value for key, value in self.settings.items() if key not in varied}

    def group(self, path: str) -> Group | None:
        """The group that holds the dataset at this path, if there is such a dataset."""
        folder = path.rpartition("/")[0]
        return self.result[folder] if path in self.result else None

    def read(self, path: str, where: Where, **indices: Any) -> Any:
        """A dataset at a point, or None if it lacks either. Other axes are whole, or as in `indices`."""
        group, name = self.group(path), path.rpartition("/")[2]
        if group is None:
            return None
        index: list[Any] = []
        for axis in group.axes(name):
            if (key := self._keys.get(axis)) not in where or key is None:
                index.append(indices.get(axis, slice(None)))
            elif where[key] in self.sweep[key].values:
                index.append(self.sweep[key].values.index(where[key]))
            else:
                return None
        return np.asarray(group.read(name, tuple(index)))

    def unfinished(self, groups: tuple[str, ...]) -> Iterator[str]:
        for name in groups:
            if (status := self.read(name, {})) is not None:
                for flag in (Status.PENDING, Status.FAILED):
                    if count := np.count_nonzero(status == flag):
                        side = name.removesuffix("status").replace("/", " ").strip("_ ")
                        yield f"{side}: {count:,} of {status.size:,} {flag.name.lower()}"


class Source:
    """The run that gives the `theory`, the one that gives the `simulation`, and what to show of them."""

    def __init__(self, result: ResultFile, plot: Mapping[str, Any], simulation: ResultFile | None) -> None:
        self.theory = Run(result)
        self.simulation = self.theory if simulation is None else Run(simulation)
        scenario = self.theory.scenario
        self.title = str(result.title)
        self.boundary = Boundary(**scenario["boundary"]) if "boundary" in scenario else None
        # An override takes a swept key away from the role that the scenario gave it.
        taken = [value for value in given_values(Plot(**plot)).values() if value in self.theory.sweep]
        stored = {key: value for key, value in scenario.get("plot", {}).items() if value not in taken}
        self.plot = Plot(**{**stored, **plot})
        if self.theory.group("validation/ensemble/status") and (simulation or any(plot.values())):
            raise InputError("A finite-size check has one figure: it takes no plot keys and no overlay.")
        check_plot(self.plot, list(self.theory.sweep), self.boundary)
        self.notes: list[str] = []
        self._check_match()
        self.sweep = {}
        for key, axis in self.theory.sweep.items():
            values = tuple(dict.fromkeys(axis.values + self.simulation.sweep[key].values))
            self.sweep[key] = dataclasses.replace(axis, values=values)

    def run(self, side: str) -> Run:
        return self.simulation if side == "simulation" else self.theory

    def _check_match(self) -> None:
        """Points from another model must not be laid over these curves."""
        first, second = (
            {key: value for key, value in run.settings.items() if key not in SIZES}
            | {"the swept keys": sorted(run.sweep)}
            | {
                f"boundary.{key}": run.scenario.get("boundary", {}).get(key)
                for key in ("parameter", "overlap")
            }
            for run in (self.theory, self.simulation)
        )
        for key in first:
            if second.get(key, first[key]) != first[key]:
                raise InputError(
                    f"The simulation to overlay has {key} = {second[key]}: it must be {first[key]}, "
                    "as in the result that it is drawn over."
                )

    def caption(self) -> str:
        """The parameters that all curves share."""
        settings = self.theory.settings | self.simulation.settings
        if not self.simulation.scenario["trials"] or not (
            {"simulation", "validation"} & set(self.simulation.result)
        ):
            settings.pop("network.neurons", None)
        if settings.get("cue.activity") == settings.get("network.pattern_activity"):
            settings.pop("cue.activity", None)
        parts = (
            [f"{settings['network.kind'].replace('-', ' ')} network"] if "network.kind" in settings else []
        )
        if "threshold.kind" in settings and "threshold.value" not in settings:
            parts.append(f"{settings.get('threshold.name', settings['threshold.kind'])} threshold")
        parts += [
            f"{symbol}\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}{number(settings[key])}"
            for key, symbol in SYMBOLS.items()
            if isinstance(settings.get(key), int | float)
        ]
        parts += _conventions(settings)
        if self.boundary and "simulation/relative_overlap" in self.simulation.result:
            parts.append("retrieval judged relative to a perfect recall")
        if settings.get("cue.target"):
            parts.append(f"target {settings['cue.target']}")
        if "intervention.start" in settings:
            until = f" to {settings['intervention.stop'] - 1}" if "intervention.stop" in settings else ""
            parts.append(f"intervention from step {settings['intervention.start']}{until}")
        if self.theory.scenario.get("theory", {}).get("recursion") == "printed":
            parts.append("recursion as printed")
        return ", ".join(parts)


def _conventions(settings: Mapping[str, Any]) -> Iterator[str]:
    """The choices that change the result of a network whose numbers are all the same."""
    if "network.centred" in settings:
        yield "centred" if settings["network.centred"] else "not centred"
    if "network.self_coupling" in settings:
        yield "with self-coupling" if settings["network.self_coupling"] else "no self-coupling"
    if "network.noise_convention" in settings and settings.get("network.temperature") != 0:
        yield f"{settings['network.noise_convention']} noise"
    if settings.get("network.exact_counts") is False:
        yield "no exact counts"
    if "threshold.temperature_correction" in settings and settings.get("network.temperature") != 0:
        yield "T-corrected" if settings["threshold.temperature_correction"] else "not T-corrected"
