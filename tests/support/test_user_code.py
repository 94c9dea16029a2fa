"""A user's code is hashed by what it can reach, and runs from its own text."""

import pickle
import sys

import pytest

from lostsales import InputError
from lostsales.support.user_code import MissingError, read_reference, split_reference

PAPER = """
import numpy as np
import helper
from tools.deep import scale as times

LEVEL, CAP = 5, 2
OTHER = np.array([1, 2])
TABLE = {}
TABLE["a"] = 1

def mine(state):
    from lazy import extra
    return helper.half(LEVEL) * times() + extra + TABLE["a"]

def another(state):
    return helper.third(OTHER[0]) + 7

if __name__ == "__main__":
    print(8)
"""
FILES = {
    "paper.py": PAPER,
    "helper.py": "def half(x):\n    return x // 2\ndef third(x):\n    return x // 3\n",
    "lazy.py": "extra = 10\n",
    "tools/__init__.py": "",
    "tools/deep.py": "from .deeper import FACTOR\ndef scale():\n    return FACTOR\n",
    "tools/deeper.py": "FACTOR = 100\n",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tools").mkdir()
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize(
    ("file", "old", "new", "answer"),
    [
        ("paper.py", "= 5, 2", "= 6, 2", 311),
        ("paper.py", '"a"] = 1', '"a"] = 2', 212),
        ("paper.py", "TABLE = {}", "TABLE = {}\nhelper.half = abs", 511),
        ("helper.py", "// 2", "// 5", 111),
        ("lazy.py", "10", "20", 221),
        ("tools/deeper.py", "100", "1", 13),
        ("paper.py", "+ 7", "+ 9", 211),
        ("paper.py", "[1, 2]", "[3, 4]", 211),
        ("paper.py", "print(8)", "print(9)", 211),
        ("paper.py", "def mine(state):", 'def mine(state):  # mine\n    "Mine."', 211),
        ("helper.py", "// 3", "// 4", 211),
    ],
)
def test_an_edit_changes_the_version_just_if_it_can_matter(folder, file, old, new, answer):
    before = read_reference("paper.py:mine")
    edit(folder / file, old, new)
    after = read_reference("paper.py:mine")
    assert (before.load()(()), after.load()(())) == (211, answer)
    assert (before == after) == (answer == 211)
    assert "helper" not in sys.modules


@pytest.mark.parametrize(
    "text",
    [
        "def a(): return 1\ndef mine(): return globals()['a']()",
        "ALL = []\ndef keep(f): ALL.append(f)\n@keep\ndef a(): return 1\ndef mine(): return "
        "ALL[0]()",
        "ALL = []\ndef fill(): ALL.append(1)\n_ = fill()\ndef mine(): return ALL[0]",
        "class A: x = 1\nclass B(A): pass\ndef mine(): return B.x",
    ],
)
def test_code_that_is_reached_indirectly_counts(folder, text):
    versions = set()
    for number in (1, 2):
        (folder / "odd.py").write_text(text.replace("1", str(number)))
        reference = read_reference("odd.py:mine")
        assert reference.load()() == number
        versions.add(reference.version)
    assert len(versions) == 2


def test_a_reference_runs_where_its_files_are_gone(folder):
    sent = pickle.dumps(read_reference("paper:mine"))
    for name in FILES:
        (folder / name).unlink()
    assert pickle.loads(sent).load()(()) == 211


def test_a_data_file_counts(folder):
    (folder / "reads.py").write_text("def mine():\n    return open('weights.txt').read()\n")
    (folder / "weights.txt").write_text("1")
    first = read_reference("reads.py:mine")
    (folder / "weights.txt").write_text("2")
    assert read_reference("reads.py:mine") != first
    with pytest.raises(MissingError, match="differs from the file that this run started with"):
        first.load()


@pytest.mark.parametrize(
    ("file", "old", "new", "said"),
    [
        ("helper.py", "def third(x):", "def third(x)", "helper.py, line 3: SyntaxError"),
        ("tools/deeper.py", "100", "1 / 0", r"deeper.py, line 1: ZeroDivisionError"),
        ("paper.py", "import helper", "import helpr", "paper.py, line 3: ModuleNotFoundError"),
        ("paper.py", "def mine", "def mien", "paper.py: unknown name 'mine'; did you mean 'mien'"),
        ("paper.py", "TABLE = {}", "raise SystemExit(3)", "paper.py, line 8: SystemExit"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_line(folder, file, old, new, said):
    edit(folder / file, old, new)
    with pytest.raises(InputError, match=said):
        read_reference("paper.py:mine").load()


def test_what_is_a_reference():
    assert split_reference(r"C:\my papers\a.py:mine:cap=6") == (r"C:\my papers\a.py:mine", "cap=6")
    assert split_reference("a.b:mine") == ("a.b:mine", "")
    assert split_reference("base_stock:level=3") is None
    with pytest.raises(InputError, match=r"'gone\.py' is no file"):
        read_reference("gone.py:mine")
