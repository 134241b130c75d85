"""Sweeps of cues through `Scenario.run`, whose points advance together as lanes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import neurosim as ns
from benchmarks import baselines, child
from benchmarks.cases import FULLY_CONNECTED, LAYERED, as_csr, resized, size_of, to_size
from benchmarks.measure import SINGLE, Timer, check, interleave, timer
from benchmarks.report import Report

ALONE = "the same points one by one"


class Sweep:
    """Recalls from evenly spaced cues in one network."""

    def __init__(self, network: Any, cues: int, steps: int) -> None:
        self.network, self.steps, self.overlaps = network, steps, np.linspace(0.1, 1, cues)
        self.work = f"{cues} cues, {network.kind.replace('-', ' ')}, {size_of(network)}, {steps} steps"
        self.outcome: NDArray[np.float64] | None = None

    def run(self, overlaps: NDArray[np.float64]) -> NDArray[np.float64]:
        """The crosstalk as (cue, trial, step). It feels every firing neuron."""
        scenario = ns.Scenario(
            network=self.network,
            threshold=ns.SelfControl(),
            steps=self.steps,
            trials=1,
            sweep={"cue.overlap": overlaps},
        )
        return np.asarray(scenario.run(only="simulation", progress=False).simulation.crosstalk)

    def compile(self) -> None:
        small = Sweep(resized(self.network, 20_000), len(self.overlaps), 1)
        small.together()
        small.one_by_one(1)()

    def together(self) -> None:
        self.outcome = self.run(self.overlaps)

    def one_by_one(self, timed: int) -> Timer:
        """The time for all cues, from `timed` evenly spread ones. Each must give what it gave as a lane."""
        spacing = len(self.overlaps) // timed

        def run_some() -> None:
            for cue in range(spacing // 2, len(self.overlaps), spacing):
                check("A lane and its point alone", self.outcome[[cue]], self.run(self.overlaps[[cue]]), 0)

        return lambda: spacing * timer(run_some)()


def fully_connected(report: Report) -> None:
    sweep = Sweep(to_size(FULLY_CONNECTED, report), cues=32, steps=20)
    sweep.compile()
    loop, columns = _with_scipy(sweep)
    ours, alone, looped, as_columns = interleave(3, timer(sweep.together), sweep.one_by_one(4), loop, columns)
    report.ratio(sweep.work, ALONE, ours, alone)
    report.ratio("", "a SciPy loop over the cues", ours, looped)
    report.ratio("", "SciPy, given all cues as columns", ours, as_columns)


def _with_scipy(sweep: Sweep) -> tuple[Timer, Timer]:
    """SciPy's products cost the same for any state, so a few steps give the time for all."""
    network, rule = sweep.network, ns.SelfControl()
    states, fields = [], []
    for overlap in sweep.overlaps[::8]:
        recall = network.start(ns.Cue(overlap=float(overlap)), rule)
        states += [recall.state] * 8
        fields += [recall.fields] * 8
    matrix = as_csr(network)
    transpose = matrix.T.tocsr()
    one = baselines.Sparse(network, states[0], rule).learn(matrix, transpose)
    columns = baselines.Columns(network, np.column_stack(states), rule).learn(matrix, transpose)
    check("The fields of neurosim and of SciPy", fields[0], one.fields(), SINGLE)
    check("The fields of neurosim and of SciPy's columns", fields, columns.fields().T, SINGLE)
    return (
        lambda: len(sweep.overlaps) * sweep.steps * timer(one.step, 5)(),
        lambda: sweep.steps * timer(columns.step, 2)(),
    )


def layered(report: Report) -> None:
    sweep = Sweep(to_size(LAYERED, report), cues=32, steps=10)
    sweep.compile()
    report.ratio(sweep.work, ALONE, *interleave(3, timer(sweep.together), sweep.one_by_one(2)))


def million(report: Report) -> None:
    """Its patterns would take 10 GB, so they are redrawn at every step."""
    network = resized(FULLY_CONNECTED, 30_000 if report.quick else 1_000_000)
    sweep = Sweep(network, cues=16, steps=2)
    sweep.compile()
    with child.Child() as process:
        process.call(sweep.compile)
        sweep.outcome, ours = process.call(_timed_run, sweep)
        peak = process.call(child.peak_bytes)
    report.ratio(sweep.work, ALONE, np.array([ours]), np.array([sweep.one_by_one(1)()]))
    report.memory("all 16 together", peak)


def _timed_run(sweep: Sweep) -> tuple[Any, float]:
    took = timer(sweep.together)()
    return sweep.outcome, took
