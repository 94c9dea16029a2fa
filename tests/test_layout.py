"""The tree keeps a shape that a newcomer can hold in mind."""

import ast
import tomllib
from collections import Counter

from helpers import ROOT

SOURCE = ROOT / "src" / "lostsales"
NODES = [node for path in SOURCE.rglob("*.py") for node in ast.walk(ast.parse(path.read_bytes()))]


def test_ten_floors_and_no_loose_module():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    assert len(settings["tool"]["importlinter"]["contracts"][0]["layers"]) <= 10
    assert {path.stem for path in SOURCE.glob("*.py")} == {"__init__", "__main__"}


def test_each_class_has_a_name_of_its_own():
    names = Counter(node.name.lstrip("_") for node in NODES if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
