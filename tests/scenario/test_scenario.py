import dataclasses
import tomllib

import numpy as np
import pytest

import neurosim as ns
from tests.support import SMALL, SMALL_TOML, small


def test_toml_and_python_are_the_same_scenario(folder):
    (folder / "s.toml").write_text(SMALL_TOML)
    objects = ns.Scenario(
        network=ns.LayeredNetwork(neurons=400, pattern_activity=0.1, load=0.1, temperature=0.1),
        cue=ns.Cue(overlap=0.7),
        threshold=ns.SelfControl(),
        trials=3,
        steps=4,
    )
    assert ns.load_scenario("s.toml") == objects == small()


def test_a_scenario_as_people_save_it(folder):
    messy = SMALL_TOML.replace("400", "4e2").replace("self-control", "Self_Control").replace("0.7", '"0.7"')
    messy = messy.replace("[network]", "[Network]").replace("pattern_activity", "Pattern-Activity")
    (folder / "s.toml").write_bytes(messy.replace("\n", "\r\n").encode("utf-16"))
    assert ns.load_scenario("s.toml") == small()


def test_a_dot_that_may_group_thousands_is_no_count(folder):
    (folder / "s.toml").write_text(SMALL_TOML.replace("load = 0.1", "load = 2.000"))
    assert ns.load_scenario("s.toml").network.load == 2
    (folder / "s.toml").write_text(SMALL_TOML.replace("400", "400.000"))
    with pytest.raises(ns.InputError, match=r"neurons = '400\.000'.*whole number"):
        ns.load_scenario("s.toml")


def test_ranges_of_counts_are_whole():
    sweep = {
        "network.neurons": {"from": 100, "to": 1000, "count": 3, "scale": "log"},
        "seed": {"from": 1, "to": 2, "count": 2},
    }
    assert small(sweep=sweep).sweep == {"network.neurons": (100, 316, 1000), "seed": (1, 2)}


def test_a_simulation_may_be_longer_than_its_theory_could_be():
    scenario = small(steps=5001, trials=1, **{"network.kind": "fully-connected"})
    assert scenario.run(only="simulation").simulation.overlap.shape == (1, 5002)
    with pytest.raises(ns.InputError, match="at most 5,000"):
        scenario.run()


def test_a_point_does_not_depend_on_its_place_in_the_sweep():
    few = small(sweep={"cue.overlap": [0.7], "network.load": [0.3]}).run()
    many = small(
        sweep={"network.load": {"from": 0.1, "to": 0.4, "count": 4}, "cue.overlap": [1, "0.7"]}
    ).run()
    assert many.simulation.axes("overlap") == ("network_load", "cue_overlap", "trial", "step")
    assert many.simulation.network_load.tolist() == [0.1, 0.2, 0.3, 0.4]
    assert np.array_equal(many.simulation.crosstalk[2, 1], few.simulation.crosstalk[0, 0])
    assert len(np.unique(many.simulation.crosstalk[..., 0])) == 4 * 2 * 3


def test_defaults_follow_a_swept_key_and_are_stored_only_where_they_do_not(folder):
    sweep = {"network.kind": ["layered", "Fully_Connected"], "network.pattern_activity": [0.1, 0.3]}
    result = small(threshold=ns.Constant(), sweep=sweep, **{"theory.paths": 2000}).run("first.h5")
    assert result.theory.threshold[..., 0] == pytest.approx(np.array([[0.4, 0.2]] * 2))
    assert result.theory.activity[..., 0] == pytest.approx(np.array([[0.1, 0.3]] * 2), abs=0.01)
    assert result.theory.network_kind_labels.tolist() == ["layered", "fully-connected"]
    (folder / "stored.toml").write_text(result.scenario)
    assert np.array_equal(ns.load_scenario("stored.toml").run().simulation.overlap, result.simulation.overlap)

    stored = tomllib.loads(small(threshold=ns.Constant()).run("plain.h5").scenario)
    assert (stored["seed"], stored["cue"]["activity"], stored["threshold"]["value"]) == (0, 0.1, 0.4)
    assert stored["network"]["noise_convention"] == "tanh"
    again = ns.load_scenario("plain.h5", {"network.pattern_activity": 0.2}).run()
    assert (again.theory.activity[0], again.theory.threshold[0]) == pytest.approx((0.2, 0.3))


def test_whole_tables_sweep_and_optimal_is_resolved_at_each_point():
    sweep = {"threshold": [{"kind": "optimal"}, "constant", ns.Constant(0.3)], "network": [{}, {"load": 0.4}]}
    result = small(sweep=sweep).run()
    best = [
        ns.theory.optimal_threshold(small(**{"network.load": load}).network, ns.Cue(overlap=0.7))
        for load in (0.1, 0.4)
    ]
    expected = np.array([[rule.value for rule in best], [0.4, 0.4], [0.3, 0.3]])
    assert np.array_equal(result.theory.threshold[..., 0], expected)
    assert np.array_equal(result.simulation.threshold[..., 2, 4], expected)


def test_a_swept_key_need_not_be_repeated_but_a_given_one_stays():
    table = {key: value for key, value in SMALL.items() if key != "load"}
    assert ns.Scenario(network=table, sweep={"network.load": [0.2, 0.3]}).run().theory.overlap.shape == (
        2,
        21,
    )
    assert (
        ns.Scenario(network=SMALL, boundary={"parameter": "network.load", "between": [0, 2]}).network.load
        == 0.1
    )


def test_setting_a_key_displaces_its_rival_its_sweep_and_what_the_old_kind_had():
    scenario = small(sweep={"cue.overlap": [0.1, 0.2]}, **{"threshold.temperature_correction": False})
    changed = scenario.replace(
        **{"network.pattern_count": 80, "cue.overlap": 0.5, "threshold.kind": "constant"}
    )
    assert (changed.network.load, changed.sweep, changed.cue.overlap) == (0.2, {}, 0.5)
    assert changed.threshold == ns.Constant()


class Doubled(ns.Threshold):
    def __init__(self, level):
        self.level = 2 * level

    def __call__(self, state):
        return self.level


@dataclasses.dataclass
class Plain:
    level: float

    def __call__(self, state):
        return 2 * self.level


@pytest.mark.parametrize("rule", [Doubled(9), Doubled(level=9), Plain(9), lambda state, level=9: 2 * level])
def test_the_parameters_of_a_users_rule_sweep(rule):
    result = small(threshold=rule, sweep={"threshold.level": [0.1, 0.2]}).run()
    assert (
        result.simulation.threshold[:, 0, 0].tolist() == result.theory.threshold[:, 0].tolist() == [0.2, 0.4]
    )
    stored = tomllib.loads(result.scenario)["threshold"]
    assert (stored["kind"], stored["level"], stored["script"]) == ("python", 9, "test_scenario.py")
    with pytest.raises(ns.InputError, match=r"Did you mean threshold\.level"):
        small(threshold=rule, sweep={"threshold.levl": [0.1]})


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"network": {"kind": "fully-connected", "patterns": np.eye(4)}}, "given patterns"),
        ({"cue.state": np.arange(400) % 2}, "cue.state"),
        ({"intervention.silence": 5}, "clamped"),
        ({"threshold": lambda state: np.full(400, 0.4)}, "per neuron"),
    ],
)
def test_without_a_theory_the_simulation_is_stored_alone(changes, reason):
    scenario = small(**changes)
    result = scenario.run()
    assert "theory" not in result
    assert "overlap_theory" not in result.comparison
    assert reason in result.notes
    assert np.isfinite(result.simulation.overlap).all()
    with pytest.raises(ns.NoTheoryError, match=reason):
        ns.validate(scenario)


def test_a_rule_that_was_changed_after_it_was_built_is_recorded_so_and_not_rebuilt():
    rule = Doubled(0.1)
    rule.level = 0.3
    assert tomllib.loads(small(threshold=rule).run().scenario)["threshold"]["level"] == 0.3
    with pytest.raises(ns.InputError, match="would lose its `level`"):
        small(threshold=rule, sweep={"threshold.level": [0.1]})


def test_a_number_is_a_constant_threshold():
    assert small(threshold=0.3).threshold == ns.Constant(0.3)
    assert small(sweep={"threshold": [0.1, 0.3]}).run().theory.threshold[:, 0].tolist() == [0.1, 0.3]


def test_numbers_that_would_look_wrong_are_explained():
    assert "notes" not in small().run()
    notes = small(**{"network.neurons": 25}).run().notes
    assert "far from the theory" in notes
    assert "2 patterns, which makes α = 0.08" in notes
    patterns = np.array([[1, 1, 1, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 0, 0, 1]])
    result = small(
        network={"kind": "fully-connected", "patterns": patterns}, cue={"state": patterns[0]}
    ).run()
    assert f"perfect recall has M = {result.simulation.overlap[0, 0]:.3f}" in result.notes


def test_the_theory_is_kept_at_the_points_that_it_describes():
    theory = small(sweep={"intervention.silence": [0, 50]}).run().theory
    assert theory.status.tolist() == [0, 3]
    assert np.isfinite(theory.overlap).all(axis=1).tolist() == [True, False]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"trails": 3}, "Did you mean trials"),
        ({"load": 3}, r"Did you mean network\.load"),
        ({"network.trials": 3}, "above the first table"),
        ({"threshold": {"estimate": "activity"}}, 'needs threshold.kind = "self-control"'),
        ({"network.load": [1, 2]}, r"several values go in \[sweep\]"),
        ({"network.temprature": 1}, r"Did you mean network\.temperature"),
        ({"netwrk.load": 1}, "Did you mean network"),
        ({"network.kind": "ring"}, r"'ring'.*\"layered\", \"fully-connected\", \"diluted\", \"graph\""),
        ({"threshold.kind": "best"}, r"'best'.*\"optimal\""),
        ({"network.pattern_activity": 1}, "pattern_activity = 1 .* between 0 and 1"),
        ({"network.temperature": -0.1}, r"temperature = -0\.1 .* from 0"),
        ({"network.temperature": float("nan")}, "temperature = nan"),
        ({"network.temperature": True}, "temperature = true"),
        ({"network.neurons": 5}, "aN must be at least 1"),
        ({"network.neurons": 400.5}, "whole number"),
        ({"network.neurons": "50.000"}, "whole number"),
        ({"network.centred": False}, "true in a layered network"),
        ({"network": SMALL | {"pattern_count": 3}}, "give only one"),
        ({"network": SMALL | {"neurons": None}}, r"network\.neurons is missing"),
        ({"network.kind": "diluted"}, "in_degree is missing"),
        ({"network.patterns": np.eye(3)}, r"network\.patterns"),
        ({"cue.overlap": 1.01}, r"describes no state.* from -0\.111111 to 1\."),
        ({"cue.target": 40}, "from 0 to 39"),
        ({"cue.state": [0, 1]}, r"shape \(2,\).*400 neurons"),
        ({"sweep": {"cue.overlap": [0.5, 2]}}, "At cue.overlap = 2: .*no state"),
        ({"sweep": {"cue.overlp": [0.5]}}, r"Did you mean cue\.overlap"),
        ({"sweep": {"steps": [1, 2]}}, "Unknown key steps"),
        ({"sweep": {"cue.overlap": []}}, "a list of values"),
        ({"sweep": {"cue.overlap": 0.5}}, "a list of values"),
        ({"sweep": {"cue.overlap": {"from": 0, "to": 1}}}, "count is missing"),
        ({"sweep": {"network.neurons": [400, 500]}, "record.neurons": "all"}, "differs between the points"),
        ({"record.neurons": 401}, "up to 400"),
        ({"plot.x": "network.load"}, "one of step"),
        ({"boundary": {"parameter": "network.load", "between": [1, 0]}}, "the lower first"),
        ({"boundary": {"parameter": "cue.overlap", "between": [0, 2]}}, "At the end 2 of boundary.between"),
        ({"boundary": {"parameter": "network.exact_counts", "between": [0, 1]}}, "a numeric key"),
        ({"intervention": {"silence": 3, "activate": [1]}}, "Neuron 1 is in"),
        ({"theory.recursion": "printed", "network.kind": "fully-connected"}, "theory.recursion"),
        # The stated limits, none of which may allocate what it refuses.
        ({"steps": 10**7}, "from 0 to 1,000,000"),
        ({"steps": 10**4, "record.correlations": True}, "at most 5,000"),
        ({"sweep": {"seed": range(10**12)}}, "limit is 1,000,000"),
        (
            {"sweep": {"seed": range(10**6), "cue.overlap": {"from": 0, "to": 1, "count": 10**6}}},
            "points",
        ),
        ({"trials": 10**7, "steps": 10**6}, "The result would hold 400 TB"),
        (
            {"network.neurons": 10**9, "network.load": 1e-6, "record.neurons": "all", "trials": 99},
            "would hold",
        ),
        (
            {"network.kind": "diluted", "network.neurons": 10**8, "network.in_degree": 10**6},
            "needs about .* TB",
        ),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(folder, changes, message):
    with pytest.raises(ns.InputError, match=message):
        small(**changes).run("out.h5")
    assert not list(folder.iterdir())
