"""The commands' contract, and their errors."""

import json
import re
import subprocess
import sys

import pytest
from helpers import ENVIRONMENT, ROOT, run
from scipy import stats

from lostsales import InputError, System
from lostsales.cli import main, systems

SYSTEM = ["--demand", "poisson:mean=5", "--lead-time", "2", "--penalty", "9"]


@pytest.fixture
def printed(capsys):
    def call(*arguments):
        main.run(list(map(str, arguments)))
        text = capsys.readouterr().out
        return json.loads(text, parse_constant=pytest.fail) if "--json" in arguments else text

    return call


def test_json_keys_and_values(printed):
    solved = printed("solve", *SYSTEM, "--json")
    assert solved["optimal_lower"] <= solved["optimal_cost"] <= solved["optimal_upper"]
    assert (solved["best_level"], solved["newsvendor_level"], solved["states"]) == (19, 20, 153)
    for key in (
        "best_cost",
        "best_gap_pct",
        "newsvendor_cost",
        "newsvendor_gap_pct",
        "optimal_seconds",
    ):
        assert solved[key] > 0
    assert printed("solve", *SYSTEM, "--only", "optimal", "--json")["best_level"] is None
    theory = printed("bounds", *SYSTEM, "--level", 19, "--penalty-factor", 2, "--json")
    assert theory["level_lower"] <= 19 <= theory["level_upper"] and theory["ratio_bound"] > 1
    assert theory["optimal_lower"] < solved["optimal_cost"] < theory["optimal_upper"]
    assert theory["cost_lower"] < solved["best_cost"] < theory["cost_upper"]
    one = printed("evaluate", *SYSTEM, "--policy", "base_stock", "--json")
    assert (one["cost"], one["parameters"], one["method"]) == (
        solved["best_cost"],
        {"level": 19},
        "exact",
    )
    assert one["half_width"] < 1e-5 < one["fill_rate"]
    listed = {
        policy["policy"]: policy for policy in printed("compare", *SYSTEM, "--json")["policies"]
    }
    assert listed["base_stock"]["gap_pct"] == solved["best_gap_pct"] and len(listed) >= 9


def test_json_holds_no_infinity(printed):
    assert printed("bounds", *SYSTEM[:-1], 0, "--json")["ratio_bound"] is None


def test_tables_say_what_each_number_is(printed):
    assert "best level 19" in printed("solve", *SYSTEM)
    assert "bracket" in printed("solve", *SYSTEM, "--max-memory", "1kB", "--precision", 0.01)
    assert "(95%)" in printed(
        "evaluate", *SYSTEM, "--policy", "myopic", "--method", "simulation", "--precision", 0.01
    )
    assert "myopic_2" in printed("compare", *SYSTEM)
    assert "fails" in printed("bounds", "--lead-time-demand", "pareto:shape=2", *SYSTEM[2:])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("--lead-time -1", "lead_time is '-1'; give 0 or more"),
        ("--lead-time 1.5", "give a whole number, such as 1 or 2"),
        ("--lead-time 1e9", "at most 1000"),
        ("--penalty nan", "penalty is 'nan'; give a finite number"),
        ("--penalty 1e20", "smaller penalty"),
        ("--holding 0", "holding cost above 0"),
        ("--demand pmf:0.2,0.5", "sums to 0.7"),
        ("--demand pmf:1.5,-0.5", r"P\(D = 0\)"),
        ("--demand poison:mean=5", "did you mean 'poisson'"),
        ("--demand poisson:maen=5", "did you mean 'mean'"),
        ("--demand poisson", "give mean"),
        ("--demand poisson:5", "name:key=value"),
        ("--demand poisson:mean=5,mean=6", "twice"),
        ("--demand negative_binomial:mean=5,variance=2", "mean < variance"),
        ("--demand negative_binomial:r=1,p=0", "above 0"),
        ("--demand pareto:shape=1", "finite mean"),
        ("--step 0.5", "already discrete"),
        ("--tolerance 0", "above 0"),
        ("--threads 0", "1 or more"),
        ("--max-memory 8", "with its unit"),
        ("--penatly 3", "did you mean '--penalty'"),
        ("--lead-time 30 --only optimal", "states and .*B.*shorten the lead time"),
    ],
)
def test_bad_input_names_the_value_and_the_mend(change, message):
    with pytest.raises(InputError, match=message):
        main.run(["solve", *SYSTEM, *change.split()])


@pytest.mark.parametrize(
    "demand",
    [
        5,
        None,
        stats.poisson,
        stats.randint(-1, 3),
        stats.zipf(1.5),
        stats.poisson([1, 2]),
        stats.binom(3, 0.5, loc=0.5),
    ],
)
def test_bad_demand_objects(demand):
    with pytest.raises(InputError):
        System(demand, 1, 9)


def test_bad_input_exits_2_with_one_line():
    done = run("lostsales", "evaluate", *SYSTEM, "--policy", "myopik", check=False)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr == "error: unknown policy 'myopik'; did you mean 'myopic'?\n"


@pytest.mark.parametrize(
    ("module", "too_slow"),
    [
        ("cli.main", {"numpy", "pandas"}),
        ("pipeline.config", {"numba", "scipy", "pandas", "xarray", "distributed"}),
    ],
)
def test_start_up_imports_little(module, too_slow):
    loaded = run(
        sys.executable, "-c", f"import sys, lostsales.{module}; print(*sys.modules)"
    ).stdout
    assert not too_slow & set(loaded.split())


def test_kernels_work_with_no_writable_cache(tmp_path):
    (tmp_path / "file").touch()
    done = run(
        "lostsales",
        "evaluate",
        *SYSTEM,
        "--policy",
        "base_stock",
        NUMBA_CACHE_DIR=str(tmp_path / "file" / "cache"),
    )
    assert "6.316" in done.stdout


def test_init_overwrites_nothing(tmp_path, printed):
    (tmp_path / "config").mkdir()
    (tmp_path / "config" / "config.yaml").write_text("mine")
    assert "Kept 1 file" in printed("init", tmp_path)
    assert (tmp_path / "config" / "config.yaml").read_text() == "mine"
    assert (tmp_path / "Snakefile").read_text() == (ROOT / "Snakefile").read_text()


def test_order_rules_are_flags(printed):
    rules = ["--order-cost", 5, "--pack", 2, "--minimum-order", 4, "--review-period", 2]
    solved = printed("solve", *SYSTEM, *rules, "--json")
    same = printed("evaluate", *SYSTEM, *rules, "--policy", solved["rule"], "--json")
    assert same["cost"] == solved["rule_cost"] > solved["optimal_cost"]
    assert 0 < same["orders_per_period"] <= 0.5 and "orders" in printed("compare", *SYSTEM, *rules)
    assert solved["rule"] in printed("solve", *SYSTEM, *rules)
    with pytest.raises(InputError, match="do not cover"):
        printed("bounds", *SYSTEM, *rules)


def test_perishables_and_random_lead_times_are_flags(printed):
    system = ["--demand", "poisson:mean=2", "--penalty", 9, "--lead-time", "pmf:0,0.4,0.3,0.3"]
    solved = printed("solve", *system, "--in-order", "--json")
    assert solved["optimal_cost"] == pytest.approx(4.912402, abs=2e-5)
    assert "wasted" in printed("evaluate", *system, "--shelf-life", 2, "--policy", "base_stock")
    with pytest.raises(InputError, match="leave the random lead time out"):
        printed("bounds", *system)


def test_a_long_solve_is_announced_with_a_bracket(capsys, monkeypatch):
    system = ["--demand", "poisson:mean=3", "--lead-time", "3", "--penalty", "9", "--json"]
    main.run(["solve", *system])
    assert "bracket" not in capsys.readouterr().err
    monkeypatch.setattr(systems._Terminal, "long_wait", lambda self, work: 130.0 * (work > 0))
    main.run(["solve", *system, "--only", "optimal"])
    shown = capsys.readouterr()
    lower, upper = map(float, re.search(r"bracket ([\d.]+) to ([\d.]+),", shown.err).groups())
    assert lower <= json.loads(shown.out)["optimal_cost"] <= upper < 1.05 * lower
    assert "about 2 minutes" in shown.err


def test_only_long_work_is_announced():
    assert systems._Terminal().long_wait(1.0) is None
    assert systems._Terminal().long_wait(1e6) > 60


def test_continuous_demand_shows_its_own_bracket_and_marks_the_estimate(printed):
    text = printed("solve", "--demand", "exponential:mean=4", "--lead-time", 2, "--penalty", 9)
    assert re.search(r"optimal, continuous +[\d.]+ to [\d.]+ +bracket", text)
    assert re.search(r"optimal, continuous +about [\d.]+ +estimate", text)
    assert re.search(r"optimal on the step .* exact", text)


SIMULATED = "--demand poisson:mean=5 --lead-time 1 --penalty 9 --method simulation --precision 0.05"
PLANNED = "plan 売上.csv --lead-time 1 --penalty 9"


@pytest.mark.parametrize(
    ("encoding", "command", "printed"),
    [
        ("ascii", "plan 売上.csv --preview", r"Cr\xe8me \u8336"),
        ("cp1252", "plan 売上.csv --preview", r"Crème \u8336"),
        ("ascii", f"{PLANNED} --json", r"Cr\u00e8me \u8336"),
        ("ascii", PLANNED, "Crème 茶".encode().decode("cp1252")),  # CSV is always UTF-8
        ("ascii", f"solve {SIMULATED}", "+/-"),
        ("ascii", f"evaluate {SIMULATED} --policy myopic", "+/-"),
        ("ascii", f"compare {SIMULATED} --policy myopic --policy base_stock", "+/-"),
        ("ascii", "bounds --demand poisson:mean=5 --lead-time 1 --penalty 9 --level ９", r"\uff19"),
        ("cp1252", "init 研究", r"\u7814\u7a76"),
        ("ascii", "optima", "stored"),
        ("ascii", "plan --help", "--lead-time"),
    ],
)
def test_every_command_prints_in_a_narrow_encoding(tmp_path, encoding, command, printed):
    sales = "item,2024-01,2024-02,2024-03\nCrème 茶,3,4,5\nb,1,2,2\n"
    (tmp_path / "売上.csv").write_text(sales, encoding="utf-8")
    done = subprocess.run(
        ["lostsales", *command.split()],
        cwd=tmp_path,
        env={**ENVIRONMENT, "PYTHONIOENCODING": encoding},
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr
    assert printed in done.stdout.decode("cp1252")
