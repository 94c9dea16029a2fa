"""The manual shows what the product does. `make docs` checks its links."""

import re
import shlex
import tomllib

import pytest
from helpers import ROOT
from pages import PAGES, blocks_of, follow, shows

import lostsales
from lostsales.cli import main
from lostsales.cli.parser import build_parser
from lostsales.demand.specs import FAMILIES
from lostsales.planner.report.columns import PLAN_COLUMNS
from lostsales.policies.family import families

SOURCE = ROOT / "src" / "lostsales"
WITH_EXAMPLES = [
    page for page in PAGES if {"console", "pycon"} & {block.language for block in blocks_of(page)}
]


def text_of(*parts):
    return ROOT.joinpath(*parts).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_examples_print_what_the_page_shows(page, tmp_path):
    if page.parent.name != "tutorials":  # which start in an empty folder
        main.run(["init", str(tmp_path)])
    follow(page, tmp_path)


def test_the_readme_and_the_tutorials_have_examples():
    assert {"README", "planner", "researcher"} <= {page.stem for page in WITH_EXAMPLES}


@pytest.mark.parametrize(
    ("example", "is_right"),
    [
        ("```console\n$ echo costs 6.31\ncosts ...\n```", True),
        ("```console\n$ echo costs 6.31\ncosts 6.32\n```", False),
        ("```console\n$ echo costs 6.31; false\ncosts 6.31\n```", False),
        ("Save this as `a`:\n```\nb\n```\n```console\n$ cat a\nb\n```", True),
        ("```pycon\n>>> 1 + 1\n3\n```", False),
    ],
)
def test_a_wrong_example_is_noticed(example, is_right, tmp_path):
    (page := tmp_path / "page.md").write_text(example)
    if is_right:
        assert follow(page, tmp_path) == tmp_path
    else:
        with pytest.raises(AssertionError, match="does not show"):
            follow(page, tmp_path)


def test_only_rounding_may_differ():
    assert shows("6.3 2.1e-12 exact", "6.3 5e-13 exact")
    assert not shows("6.3 2.9e-06 exact", "6.3 2.9e-05 exact")


def test_commands_that_are_not_run_have_valid_options():
    scripts = [block.text for page in PAGES for block in blocks_of(page) if block.language == "sh"]
    commands = re.findall(r"^lostsales (.*)", "".join(scripts).replace("\\\n", " "), re.MULTILINE)
    assert commands
    for command in commands:
        build_parser().parse_args(shlex.split(command))


def test_every_file_that_the_manual_names_exists():
    folders = {path.name for top in (ROOT, SOURCE) for path in top.iterdir() if path.is_dir()}
    folders -= {"results", "build", "benchmarks"}  # which are made, or are also the workflow's
    pages = "".join(map(text_of, PAGES))
    named = {
        path for path in re.findall(r"`(\w+/[\w./-]*)`", pages) if path.split("/")[0] in folders
    }
    named |= set(re.findall(r"benchmarks/\w+\.py", pages))
    code = "".join(
        text_of(path) for top in ("src", "benchmarks") for path in ROOT.glob(f"{top}/**/*.py")
    )
    named |= set(re.findall(r"docs/[\w/-]+\.md", code))
    assert len(named) > 50
    assert [
        path for path in named if not ((ROOT / path).exists() or (SOURCE / path).exists())
    ] == []


def test_the_reference_is_complete():
    commands = build_parser()._subparsers._group_actions[0].choices
    assert all(
        f"lostsales {name} --help" in text_of("docs/reference/commands.md") for name in commands
    )
    assert all(f"`{name}" in text_of("docs/reference/policies.md") for name in families())
    assert all(f"`{name}`" in text_of("config/README.md") for name in FAMILIES)
    plan = lostsales.plan(ROOT / "config/sample_sales.csv", lead_time=1, penalty=9, quiet=True)
    assert set(plan) <= {column.name for column in PLAN_COLUMNS}  # from which its table is made
    page = text_of("docs/reference/plan-output.md")
    assert "<!-- plan columns -->" in page and "<!-- plan flags -->" in page


def test_the_picture_of_the_packages_has_them_in_their_layers():
    contracts = tomllib.loads(text_of("pyproject.toml"))["tool"]["importlinter"]["contracts"]
    layers, picture, drawn = contracts[0]["layers"], text_of("docs/images/packages.svg"), {}
    for height, name in re.findall(r'y="(\d+)"[^>]*"bold"[^>]*>(\w+)<', picture):
        drawn.setdefault(int(height), []).append(name)
    assert [" | ".join(drawn[height]) for height in sorted(drawn)] == layers
