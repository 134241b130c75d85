"""The report's part on the paper: each figure with its settings and its claims."""

from collections import Counter
from pathlib import Path

import numpy as np

import neurosim as ns
from neurosim.figures import draw
from validation.bench import Bench
from validation.criteria import CLEAR, Outcome
from validation.pages import image, table
from validation.paper import FIGURES
from validation.readings import read, settings

METHOD = f"""\
The paper's images were not available, so its figures are judged by their captions and the text. Each is
drawn from its file in `scenarios/paper/`. Lines are the theory. Points are explicit networks, which the
paper does not have.

- A basin or a phase is measured by its area. A *gain* is the difference of two areas, as a share of the
  larger.
- Its ± is the most that dropping every second point of the grid changes it, plus the resolution of the
  search.
- "Clear", "substantial", "significant" and "big" all mean more than {CLEAR:.0%}. The numbers are given,
  for a reader who would draw the line elsewhere.
- The outcome is *cannot tell* if a number is within its ± of the bound, or as the criterion says.
- Of a final overlap or information, the smaller of the last two steps counts. The figures show the last
  one.
- The explicit networks are small, and in a search or a sweep they run for fewer steps. They show how near
  a finite network comes. The [finite-size checks](#finite-size-checks) are what tests the theory.
- The paper's remark on how its algorithm spends its time is not judged, since the algorithm here differs."""


def paper_part(bench: Bench, folder: Path) -> tuple[str, list[str]]:
    """The summary, and the paragraphs."""
    paragraphs, counts, doubtful = ["## The paper's figures and claims", METHOD], Counter[Outcome](), []
    for number, figure in FIGURES.items():
        lines, networks = figure.lines(bench), figure.networks(bench)
        claims, remarks = read(bench, number)
        paragraphs += [
            f"### {lines.title}",
            image(draw(lines, simulation=networks), folder, figure.name, lines.title),
            f"- Chosen here: {figure.chosen}.\n- {_theory(lines)}\n- {_networks(networks)}",
            table(
                ["the paper says", "criterion", "found", "outcome"],
                [(*claim[:3], f"**{claim.outcome}**") for claim in claims],
            ),
            *remarks,
        ]
        counts.update(claim.outcome for claim in claims)
        doubtful += [
            (number, claim.says, claim.outcome) for claim in claims if claim.outcome != Outcome.REPRODUCED
        ]
    tally = ", ".join(f"{counts[outcome]} *{outcome}*" for outcome in Outcome)
    summary = f"**The paper's claims**, in {counts.total()} tests: {tally}."
    if doubtful:
        summary += " Those that are not confirmed:\n\n" + table(["figure", "claim", "outcome"], doubtful)
    return summary, paragraphs


def _steps(result: ns.Result) -> int:
    scenario = settings(result)
    return scenario.get("boundary", scenario)["steps"]


def _theory(result: ns.Result) -> str:
    scenario = settings(result)
    text = f"Theory: {_steps(result)} steps"
    if scenario["network"]["kind"] == "fully-connected":
        text += f" of K = {scenario['theory']['paths']:,} paths"
    if "boundary" not in scenario:
        return text + "."
    search = scenario["boundary"]
    text += f"; each edge from a scan of {search['scan']} values, bisected to {search['resolution']:g}."
    if gaps := np.count_nonzero(result.boundary.theory_has_gaps):
        text += f" At {gaps} of the points retrieval also fails between the edges, which the areas ignore."
    if scenario["network"]["kind"] == "fully-connected" and scenario["theory"]["paths"] < 1_000_000:
        text += " The paper has a million paths; what fewer do to a capacity is measured under figure 9."
        if scenario["theory"]["paths"] <= 100_000:
            text += " So few bias the overlap of a sparse network low near its capacity."
    return text


def _networks(result: ns.Result) -> str:
    scenario = settings(result)
    text = (
        f"Explicit networks: N = {scenario['network']['neurons']:,}, {scenario['trials']} trials of "
        f"{_steps(result)} steps"
    )
    if "boundary" in scenario:
        search = scenario["boundary"]
        text += f", from a scan of {search['scan']} values bisected to {search['resolution']:g}"
        edge = "lowest" if search["parameter"] == "cue.overlap" else "highest"
        what = "edge"
        simulated, exact = (getattr(result.boundary, f"{side}_{edge}") for side in ("simulation", "theory"))
    else:
        what, shown = scenario["plot"]["y"], slice(1 if scenario["plot"]["x"] == "step" else -1, None)
        simulated, exact = (getattr(group, what)[..., shown] for group in (result.comparison, result.theory))
    distances = np.abs(simulated - exact)[np.isfinite(simulated - exact)]
    text += "."
    if distances.size:
        text += (
            f" Over {distances.size} points their {what} differs from the theory's after as many steps by a "
            f"median of {np.median(distances):.2g}, and by {distances.max():.2g} at most."
        )
    if lone := np.count_nonzero(np.isnan(simulated) != np.isnan(exact)):
        text += f" At {lone} more, only one of the two retrieves."
    return text
