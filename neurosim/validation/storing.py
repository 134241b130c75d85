"""Judges every point of a finished ladder, and writes the /validation group."""

import enum
from collections.abc import Sequence
from typing import Any

import numpy as np

from neurosim.experiment.plan import Plan
from neurosim.experiment.point import Point
from neurosim.experiment.sweep import describe
from neurosim.results.layout import TRAJECTORY, Axis, Status
from neurosim.results.nexus import NexusWriter
from neurosim.theory import doubts
from neurosim.validation.extrapolation import Deviations
from neurosim.validation.verdict import RISK, Judgement, LeftOut, Verdict, judge

JUDGED = ("overlap", "activity")
REPORTED = (*JUDGED, "crosstalk", "correlation")
EXPLAINED_POINTS = 1000


def write_validation(writer: NexusWriter, plan: Plan, sizes: Sequence[int]) -> None:
    shape = tuple(len(axis.values) for axis in plan.grid)
    risk = RISK / (len(JUDGED) * (plan.scenario.steps + 1) * int(np.prod(shape)))  # Bonferroni
    table = _Table(writer, plan, Axis("sizes", "neurons N", sizes))
    findings = []
    for index, (changes, point) in zip(np.ndindex(shape), plan.points(), strict=True):
        writer.checkpoint()
        judgement = _judge_point(table, index, point, sizes, risk)
        table.put_flags("point_verdict", "verdict", (), index, judgement.verdict, Verdict)
        place = (
            f"At {describe(changes)}, the verdict is {judgement.verdict.name.lower()}. " if changes else ""
        )
        findings.append((judgement.verdict, place + " ".join([judgement.explanation, *judgement.notes])))
    findings.sort(key=lambda finding: -finding[0])
    writer.text("validation/verdict", "the worst verdict of all points", findings[0][0].name.lower())
    writer.text(
        "validation/explanation", "explanation", "\n".join(text for _, text in findings[:EXPLAINED_POINTS])
    )


class _Table:
    """The datasets of /validation, each made when its first point is stored."""

    def __init__(self, writer: NexusWriter, plan: Plan, sizes: Axis) -> None:
        self.writer, self.plan, self.axes = writer, plan, plan.axes | {"sizes": sizes}

    def put(
        self, name: str, long_name: str, axes: Sequence[str], index: tuple[int, ...], values: Any
    ) -> None:
        path = f"validation/{name}"
        if path not in self.writer.arrays:
            all_axes = (*self.plan.grid, *(self.axes[axis] for axis in axes))
            self.writer.create(path, long_name, all_axes, np.asarray(values).dtype.type)
        self.writer.arrays[path][index] = values

    def put_flags(
        self,
        name: str,
        long_name: str,
        axes: Sequence[str],
        index: tuple[int, ...],
        values: Any,
        flags: type[enum.IntEnum],
    ) -> None:
        self.put(name, long_name, axes, index, np.array(values, np.int8))
        self.writer.name_flags(f"validation/{name}", flags)


def _judge_point(
    table: _Table, index: tuple[int, ...], point: Point, sizes: Sequence[int], risk: float
) -> Judgement:
    arrays, settings = table.writer.arrays, table.plan.scenario.validation
    statuses = (arrays.get(f"{group}/status") for group in ("theory", "validation/ensemble"))
    if any(status is None or np.any(status[index] != Status.DONE) for status in statuses):
        return Judgement(Verdict.INCONCLUSIVE, "Its theory or some of its trials are not done.", [])
    networks = [point.network._resized(size) for size in sizes]
    neurons = np.array(sizes, float)
    abscissa = neurons**-point.network._bias_exponent
    deviations = {}
    for name in REPORTED:
        if f"theory/{name}" in arrays and f"validation/ensemble/{name}" in arrays:
            theory = arrays[f"theory/{name}"][index]
            errors = (
                arrays[f"theory/{name}_errors"][index] if f"theory/{name}_errors" in arrays else 0 * theory
            )
            samples = arrays[f"validation/ensemble/{name}"][index]
            deviations[name] = Deviations.of(neurons, abscissa, samples, theory, np.nan_to_num(errors))
    activity = np.maximum(arrays["theory/activity"][index], point.network.pattern_activity)
    tolerances = {
        "overlap": np.full_like(activity, settings.tolerance),
        "activity": settings.activity_tolerance * activity,
    }
    judgement = judge(
        deviations,
        tolerances,
        overlaps=arrays["validation/ensemble/overlap"][index],
        active=np.array([network._inputs_per_pattern() for network in networks]),
        risk=risk,
        flaws=[network._rounded_load() for network in networks],
        patterns_per_neuron=np.array([network._patterns_per_neuron() for network in networks]),
        crosstalks=arrays["validation/ensemble/crosstalk"][index],
        theory_doubt=" ".join(doubts.notes(arrays, "theory/", index)),
    )

    table.put("abscissa", "1/N, or 1/√N in a diluted network", ("sizes",), index, abscissa)
    table.put(
        "inputs_per_neuron",
        "N, or the in-degree C",
        ("sizes",),
        index,
        [float(n.inputs_per_neuron) for n in networks],
    )
    _store_fits(table, index, deviations, judgement.first_size, risk)
    for name, tolerance in tolerances.items():
        table.put(f"{name}_tolerance", f"tolerance in the {name}", ("step",), index, tolerance)
    table.put_flags(
        "left_out", "why a size is not in the fit", ("sizes",), index, judgement.left_out, LeftOut
    )
    table.put("first_step", "first step that disagrees, or −1", (), index, judgement.first_step)
    table.put("gap", "deviation at the first step that disagrees", (), index, judgement.gap)
    table.put(
        "trials_needed", "trials that would settle an open verdict, or −1", (), index, judgement.trials_needed
    )
    return judgement


def _store_fits(
    table: _Table, index: tuple[int, ...], deviations: dict[str, Deviations], first: int, risk: float
) -> None:
    fitted = first <= len(deviations["overlap"].sizes) - 2
    for name, own in deviations.items():
        label, steps = f"deviation of the {TRAJECTORY[name].long_name}", TRAJECTORY[name].axes
        table.put(f"{name}_deviation", label, ("sizes", *steps), index, own.mean)
        errors = np.sqrt(own.variance + own.theory_variance)
        table.put(
            f"{name}_deviation_errors", f"standard error of the {label}", ("sizes", *steps), index, errors
        )
        if fitted:
            limit, slope = own.limit(first), own.combine(own.line(first).slope)
        else:
            limit = slope = own.combine(np.full(len(own.sizes), np.nan))
        table.put(f"{name}_extrapolated", f"{label} at N → ∞", steps, index, limit.value)
        table.put(
            f"{name}_interval",
            "half-width of its interval",
            steps,
            index,
            limit.half_width(risk),
        )
        table.put(
            f"{name}_slope",
            f"slope of the {label} against the abscissa",
            steps,
            index,
            slope.value,
        )
    bias, scatter = deviations["overlap"].exponents(first if fitted else 0)
    table.put("bias_exponent", "power of N in the overlap's deviation", (), index, bias)
    table.put("scatter_exponent", "power of N in the overlap's scatter", (), index, scatter)
