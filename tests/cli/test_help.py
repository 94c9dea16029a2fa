"""Each command's help is enough to use it."""

import json
import re
import shlex
from types import SimpleNamespace

import pytest
from helpers import ROOT

import lostsales
from lostsales import InputError
from lostsales.cli import main
from lostsales.cli.parser import build_parser
from lostsales.demand.examples import EXAMPLES
from lostsales.demand.specs import FAMILIES
from lostsales.model.options import read_options
from lostsales.policies.family import families
from lostsales.policies.summaries import family_summaries

PARSER = build_parser()
COMMANDS = PARSER._subparsers._group_actions[0].choices
SYSTEM = "--demand poisson:mean=2 --lead-time 1 --penalty 9"
PLAN = f"plan {shlex.quote(str(ROOT / 'config' / 'sample_sales.csv'))} --lead-time 1 --penalty 9"


@pytest.mark.parametrize("command", [PARSER, *COMMANDS.values()], ids=lambda command: command.prog)
def test_help_opens_with_an_example_that_runs(command, tmp_path, monkeypatch, capsys):
    title, *examples = command.format_help().partition("\n\n")[0].splitlines()
    assert title.startswith("example") and examples
    monkeypatch.chdir(tmp_path)
    main.run(["init", "."])
    for example in examples:
        assert example.strip().startswith(command.prog)
        capsys.readouterr()
        main.run(shlex.split(example)[1:])
        assert any(capsys.readouterr())


@pytest.mark.parametrize("name", COMMANDS)
def test_required_arguments_come_first_and_placeholders_have_names(name):
    groups = [group for group in COMMANDS[name]._action_groups if group._group_actions]
    for group in groups:
        for action in group._group_actions:
            assert action.help and action.metavar != "X"
            assert action.nargs == 0 or action.metavar or action.choices
            assert not action.required or (group is groups[0] and group.title == "required")


def test_every_policy_and_demand_is_listed_where_it_is_asked_for():
    assert list(family_summaries()) == list(families())
    for name, family in families().items():
        assert all(f"`{parameter}`" in family_summaries()[name] for parameter in family.kinds)
    assert {spec.partition(":")[0] for spec in EXAMPLES} == set(FAMILIES)
    assert all(lostsales.distribution(spec).mean > 0 for spec in EXAMPLES)
    for command in COMMANDS.values():
        listed = set(re.findall(r"^  (\S+)", command.format_help(), re.MULTILINE))
        assert ("--demand" in listed) == (set(EXAMPLES) <= listed)
        assert ("--policy" in listed) == (set(families()) <= listed)


@pytest.mark.parametrize("name", ["cores", "threads"])
@pytest.mark.parametrize(
    "command",
    [
        f"solve {SYSTEM}",
        f"evaluate {SYSTEM} --policy myopic",
        f"compare {SYSTEM} --policy myopic",
        PLAN,
    ],
    ids=lambda command: command.split()[0],
)
def test_cores_and_threads_are_one_option(command, name, capsys):
    main.run([*shlex.split(command), f"--{name}", "1", "--json"])
    assert json.loads(capsys.readouterr().out)
    with pytest.raises(InputError, match=f"{name} is '0'"):
        main.run([*shlex.split(command), f"--{name}", "0"])
    with pytest.raises(InputError, match="mean the same"):
        main.run([*shlex.split(command), "--cores", "1", "--threads", "2"])


@pytest.mark.parametrize("name", ["cores", "threads"])
def test_either_name_sets_the_number(name, monkeypatch):
    assert read_options({name: 7})[1].threads == 7
    engines = []

    def note_the_engine(options, engine):
        engines.append(engine)
        return SimpleNamespace(rows=None)

    monkeypatch.setattr("lostsales.planner.api.plan_and_write", note_the_engine)
    lostsales.plan("sales.csv", quiet=True, **{name: 7})
    assert engines[0].cores == 7
