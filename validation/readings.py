"""Reads off the results the numbers that each figure's claims are judged on."""

import tomllib
from collections.abc import Callable
from typing import Any

import numpy as np

import neurosim as ns
from neurosim.model.trajectory import final_overlap
from validation import fully_connected_claims as recurrent
from validation import layered_claims as layered
from validation.bench import Bench
from validation.criteria import Claim, Measured, Region, listed
from validation.paper import FIGURES, capacities, variant

Reading = tuple[list[Claim], list[str]]  # the claims, and remarks to go under them
BASIN = {"parameter": "cue.overlap", "between": [0, 1], "scan": 6}
PLAIN, CORRECTED = ({"kind": "self-control", "temperature_correction": value} for value in (False, True))


def settings(result: ns.Result) -> dict[str, Any]:
    return tomllib.loads(result.scenario)


def _resolution(result: ns.Result) -> float:
    return settings(result)["boundary"]["resolution"]


def _regions(result: ns.Result, side: str = "theory") -> Any:
    """Nested lists that follow the sweep, with a Region along its last axis."""
    group = result.boundary
    grid = getattr(group, group.axes(f"{side}_highest")[-1])

    def nested(heights: Any) -> Any:
        return Region(grid, heights, _resolution(result)) if heights.ndim == 1 else list(map(nested, heights))

    return nested(np.nan_to_num(getattr(group, f"{side}_highest") - getattr(group, f"{side}_lowest")))


def _capacity_search(lowest: float, highest: float, scan: int) -> dict[str, Any]:
    return {"parameter": "network.load", "between": [lowest, highest], "scan": scan, "resolution": 0.002}


def _figure_1(bench: Bench, lines: ns.Result) -> Reading:
    best = variant(bench, 1, "capacity", threshold="optimal", sweep={}, boundary=_capacity_search(4, 8, 5))
    theory = lines.theory
    information = np.where(final_overlap(theory.overlap) > 0, final_overlap(theory.information), 0)
    capacity = Measured(float(best.boundary.theory_highest), _resolution(best))
    return layered.figure_1(theory.network_load, theory.threshold_value, information, capacity), []


def _figure_2(bench: Bench, lines: ns.Result) -> Reading:
    sweep = {key: values for key, values in settings(lines)["sweep"].items() if key != "network.load"}
    ends = variant(bench, 2, "capacity", sweep=sweep, boundary=_capacity_search(0.1, 10, 34))
    found = np.nan_to_num(ends.boundary.theory_highest)
    return layered.figure_2(lines.boundary.network_temperature, _regions(lines), found, _resolution(ends)), []


def _figure_3(bench: Bench, lines: ns.Result) -> Reading:
    fixed = {"kind": "constant", "value": float(lines.optimal.threshold[-1, -1])}
    sweep = {"threshold": [PLAIN, CORRECTED, {"kind": "optimal"}, fixed]}
    result = variant(bench, 3, "basins", steps=200, cue={"overlap": 1.0}, sweep=sweep, boundary=BASIN)
    overlaps, edges = final_overlap(result.theory.overlap), result.boundary.theory_lowest
    remark = (
        "From a weak cue the best constant threshold lies on the edge of the basin, where the theory lingers "
        "and finite networks go either way."
    )
    return layered.figure_3(overlaps, edges, _resolution(result)), [remark]


def _figure_4(bench: Bench, lines: ns.Result) -> Reading:
    theory = lines.theory
    curves = [
        (Region(theory.network_temperature, corrected), Region(theory.network_temperature, plain))
        for corrected, plain in final_overlap(theory.information)
    ]
    return layered.figure_4(theory.network_load, curves), []


def _figure_5(bench: Bench, lines: ns.Result) -> Reading:
    remark = (
        'The "region of critical loading" is read as the end of the phase, where T is small. If the paper '
        "means the capacity at each T, the claims of figure 2 cover it."
    )
    return layered.figure_5(*_regions(lines)), [remark]


def _figure_6(bench: Bench, lines: ns.Result) -> Reading:
    search = BASIN | {"resolution": 0.015, "steps": bench.pick(quick=50, full=200)}
    basin = variant(bench, 6, "basin", steps=0, sweep={}, boundary=search).boundary
    return recurrent.figure_6(basin.theory_lowest, basin.theory_highest, basin.theory_has_gaps), []


def _figure_7(bench: Bench, lines: ns.Result) -> Reading:
    sweep = {"network.pattern_activity": [0.1, 0.05], "threshold": [ns.Constant(0.0), ns.Constant()]}
    biased = variant(bench, 7, "thresholds", sweep=sweep, **{"network.temperature": 0.05}).boundary
    claims = recurrent.figure_7(
        lines.boundary.network_pattern_activity, _regions(lines), _regions(lines, "statics")
    )
    found = np.nan_to_num(biased.theory_highest)
    return claims + recurrent.needs_threshold(biased.network_pattern_activity, found), []


def _figure_8(bench: Bench, lines: ns.Result) -> Reading:
    remark = "The dashed line is the statics under θ = ½ − a, which the paper's figure does not have."
    return recurrent.figure_8(*_regions(lines)), [remark]


def _smallest_load(lines: ns.Result) -> str:
    constant, plain, corrected = _regions(lines)
    return (
        f"Self-control's θ falls with the load. At the smallest, α = {plain.grid[0]:g}, the basin is "
        f"{plain.heights[0]:.2f} wide without the correction and {corrected.heights[0]:.2f} with it, against "
        f"{constant.heights[0]:.2f} for θ = ½ − a."
    )


def _figure_9(bench: Bench, lines: ns.Result) -> Reading:
    claims = recurrent.figure_9(*_regions(lines))
    drawn, most = settings(lines)["theory"]["paths"], bench.pick(quick=200_000, full=1_000_000)
    result = capacities(bench, most, all_variants=True)
    found, is_end = result.boundary.theory_highest, result.boundary.theory_highest_is_end == 1
    for index in np.ndindex(2, 2):
        coupling, noise = ("without", "with")[index[0]], ("logistic", "tanh")[index[1]]
        setting = f"{noise} noise, {coupling} self-coupling, K = {most:,}"
        claims += recurrent.raises_capacity(setting, found[index], is_end[index], 2 * _resolution(result))

    common = {"threshold": CORRECTED, "boundary": None, "steps": settings(lines)["boundary"]["steps"]}
    sweep = {"theory.paths": [most, 3 * most]}
    ends = variant(bench, 9, "paths", sweep=sweep, **common, **{"network.load": 5}).theory
    claims += recurrent.enough_paths(ends.theory_paths, ends.overlap[:, -1], ends.overlap_errors[:, -1])

    changes = {"network.load": 8, "network.self_coupling": True, "sweep": {"cue.overlap": [0.3, 0.5, 0.7]}}
    frozen = variant(bench, 9, "self-coupling", **common, **changes).theory
    fewer = capacities(bench, drawn, all_variants=False).boundary.theory_highest[0, 0]
    return claims, [
        _smallest_load(lines),
        "The paper's equations for this network have logistic noise. Its theory leaves the self-coupling "
        "out and its algorithm keeps it. A self-coupling of about α keeps a firing neuron on, so the "
        "cue itself meets the retrieval criterion, and the final overlap follows it: at α = 8, from "
        f"{listed('M₀', frozen.cue_overlap, final_overlap(frozen.overlap), '.3f')}.",
        f"With the figure's K = {drawn:,} the two capacities are {fewer[1]:.2f} with the correction and "
        f"{fewer[0]:.2f} without, against {found[0, 0, 1]:.2f} and {found[0, 0, 0]:.2f} with K = {most:,}.",
    ]


def _figure_10(bench: Bench, lines: ns.Result) -> Reading:
    return recurrent.figure_10(*_regions(lines)), [_smallest_load(lines)]


READERS: dict[int, Callable[[Bench, ns.Result], Reading]] = dict(
    enumerate(
        (
            _figure_1,
            _figure_2,
            _figure_3,
            _figure_4,
            _figure_5,
            _figure_6,
            _figure_7,
            _figure_8,
            _figure_9,
            _figure_10,
        ),
        start=1,
    )
)


def read(bench: Bench, number: int) -> Reading:
    return READERS[number](bench, FIGURES[number].lines(bench))
