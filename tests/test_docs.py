"""The manual's code runs, its links lead somewhere, and it names every key."""

import re

import pytest

import neurosim as ns
from neurosim.scenario.changes import TABLES
from neurosim.scenario.options import Boundary, Plot, Validation
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"(?<!<!-- not run -->\n)```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_the_code_runs(page, folder, capsys):
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {"__name__": "__main__"})
    printed = capsys.readouterr().out
    assert "nan" not in printed
    assert page.name != "README.md" or printed.endswith("\nagrees\n")


def test_the_scenario_runs(folder):
    (folder / "s.toml").write_text(blocks(ROOT / "docs/scenarios.md", "toml")[0], "utf-8")
    assert ns.load_scenario("s.toml").run().simulation.overlap.shape == (2, 4, 8, 11)


def test_every_key_is_described_under_its_table():
    text = (ROOT / "docs/scenarios.md").read_text("utf-8")
    classes = [kind for kinds in TABLES.values() for kind in kinds.values()]
    for kind in (*classes, ns.Record, Boundary, Plot, Validation):
        section = text.split(f"### `[{kind.section}]`")[1].split("\n##")[0]
        assert [key for key in kind.model_fields if f"`{key}`" not in section] == []
    assert [key for key in ns.Scenario.model_fields if not re.search(rf"`\[?{key}\]?`", text)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for link in re.findall(r'(?:\]\(|src=")([\w./#-]+)[)"]', page.read_text("utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ], link
