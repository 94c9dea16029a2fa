"""The optimal policy as a table and a file, and the optima that ship with the package."""

import json
import shlex

import naive
import numpy as np
import pytest
from helpers import ROOT, reference, ruled_system, system_of
from scipy import stats

from lostsales import (
    InputError,
    OptimalPolicy,
    System,
    TooLargeError,
    optimal_policy,
    solve,
    stored_optima,
    stored_optimum,
)
from lostsales.cli import main
from lostsales.solving import testbed

SYSTEMS = {
    "plain": System("poisson:mean=5", 3, 9),
    "compact": System("geometric:mean=5", 4, 99),
    "no_lead_time": System("poisson:mean=5", 0, 9),
    "continuous": System("exponential:mean=4", 1, 9),
    "ruled": System("cycle:poisson:mean=1;pmf:0.2,0,0.8", 3, 9, order_cost=4, pack=2),
    "never": System("poisson:mean=1", 2, 1, order_cost=500, review_period=2),
}


def answers(policy):
    rng, system = np.random.default_rng(0), policy.system
    states = rng.integers(0, 9, (500, max(system.lead_time, 1))) * system.unit
    return policy(states, rng.integers(0, 6, 500)).tolist()


@pytest.mark.parametrize("seed", range(20))
def test_the_table_solves_the_naive_models_equations(seed):
    pmfs, lead_time, *costs, rules = terms = naive.random_ruled_system(seed)
    if seed % 2:
        pmfs, rules = pmfs[:1], {}
    policy = optimal_policy(ruled_system(pmfs, *terms[1:4], rules))
    table = policy.to_frame()
    stocks = table.filter(regex="on_hand|arriving").to_numpy().tolist()
    states = list(zip(table.get("period", [0] * len(table)), map(tuple, stocks), strict=True))
    values, inflow = dict(zip(states, table.relative_value, strict=True)), dict.fromkeys(states, 0)
    for state, order, chance in zip(states, table.order, table.probability, strict=True):
        assert order == policy(state[1], state[0])
        cost, _, moves = naive.ruled_moves(state, order, pmfs, lead_time, *costs, rules)
        onward = sum(p * values[following] for following, p in moves.items())
        assert values[state] + policy.cost == pytest.approx(cost + onward, abs=1e-4)
        for following, p in moves.items():
            inflow[following] += chance * p
    assert list(inflow.values()) == pytest.approx(table.probability.tolist(), abs=1e-10)
    assert table.probability.sum() == pytest.approx(1)
    assert table.probability @ table.relative_value == pytest.approx(0, abs=1e-8)


def test_a_table_is_in_the_users_units_and_within_the_limits():
    policy = optimal_policy(System("gamma:mean=2,sd=1", 2, 9, step=0.2))
    table = policy.to_frame()
    assert list(table) == ["on_hand", "arriving_1", "order", "relative_value", "probability"]
    assert 0.6 in table.on_hand.tolist() and 1.7 < table.order @ table.probability < 2
    with pytest.raises(TooLargeError, match="too many states"):
        policy.to_frame(max_memory="20kB")


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_saved_policy_answers_as_before(tmp_path, name):
    policy = optimal_policy(SYSTEMS[name])
    policy.save(tmp_path / "my policy")
    loaded = OptimalPolicy.load(str(tmp_path / "my policy"))
    assert loaded == policy and answers(loaded) == answers(policy)


@pytest.mark.parametrize("name", ["plain", "no_lead_time", "ruled"])
def test_files_of_format_1_still_load(name):
    loaded = OptimalPolicy.load(ROOT / "tests" / "data" / "policies" / f"{name}.npz")
    assert loaded.system == SYSTEMS[name]
    assert answers(loaded) == answers(optimal_policy(SYSTEMS[name]))


def test_a_scipy_demand_has_to_be_given_again(tmp_path):
    system, path = System(stats.binom(6, 0.4), 2, 9), tmp_path / "policy.npz"
    optimal_policy(system).save(path)
    assert answers(OptimalPolicy.load(path, system)) == answers(optimal_policy(system))
    with pytest.raises(InputError, match="give its System"):
        OptimalPolicy.load(path)
    with pytest.raises(InputError, match="give that system"):
        OptimalPolicy.load(path, System(stats.binom(6, 0.5), 2, 9))


def test_bad_files_are_named(tmp_path):
    path = tmp_path / "policy.npz"
    with pytest.raises(InputError, match="cannot read"):
        OptimalPolicy.load(path)
    optimal_policy(SYSTEMS["plain"]).save(path)
    whole = dict(np.load(path))
    for content in (b"", b"text", path.read_bytes()[:900]):
        path.write_bytes(content)
        with pytest.raises(InputError, match="damaged"):
            OptimalPolicy.load(path)
    for change in ({"values": whole["values"][:-1]}, {"limits": whole["limits"] * 10**4}):
        np.savez(path, **whole | change)
        with pytest.raises(InputError, match="damaged"):
            OptimalPolicy.load(path)
    np.savez(path, **whole | {"format_version": 4})
    with pytest.raises(InputError, match="upgrade"):
        OptimalPolicy.load(path)


def test_stored_optima_agree_with_others_and_say_what_they_are():
    table = stored_optima()
    assert len(table) == 49 and set(table.optimal_method) == {"stored"}
    assert (table.optimal_upper - table.optimal_lower).between(0, 1e-4).all()
    for row in reference("long_lead_time_optima").itertuples():
        assert stored_optimum(system_of(row)).optimal_cost == pytest.approx(
            row.optimal_cost, abs=2e-4
        )
    for row in reference("testbed_short_lead_times").query("policy == 'optimal'").itertuples():
        assert stored_optimum(system_of(row)).optimal_cost == pytest.approx(row.cost, abs=0.011)
    for system in (System("poisson:mean=5", 2, 9, 2), System("poisson:mean=5", 2, 9, pack=2)):
        with pytest.raises(InputError, match="no optimum is stored"):
            stored_optimum(system)


def test_each_small_stored_optimum_is_what_its_command_gives(capsys):
    main.run(["optima", "--json"])
    for row in json.loads(capsys.readouterr().out)["optima"]:
        if row["states"] < 1e6:
            main.run([*shlex.split(row["command"])[1:], "--json"])
            found = json.loads(capsys.readouterr().out)
            assert found["optimal_cost"] == pytest.approx(row["optimal_cost"], abs=1e-4)


def test_no_solver_reads_them(monkeypatch):
    monkeypatch.setattr(testbed, "_DATA", None)
    testbed.stored_rows.cache_clear()
    assert solve(System("poisson:mean=5", 2, 9)).optimal_method == "exact"
