"""A plan's files are written as one unit, keep their owners, and lose nothing of a user's."""

import csv
import errno
import io
import os
import signal
import subprocess
import sys
import tarfile
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, run, snakemake, study

import lostsales
from lostsales import InputError
from lostsales.support.documents.spreadsheet import to_csv
from lostsales.support.file_sets import UNFINISHED, locked

SUPPLIERS = [f"Supplier {k}" for k in range(6)]
HIDDEN = {".lostsales.json", ".lostsales.lock"}
# Runs the command, and is killed for real just before its n-th rename or flush to the disk.
KILLED = """
import os, signal, sys
from lostsales.cli.main import main

left = int(sys.argv.pop(1))

def counted(call):
    def wrapper(*arguments):
        global left
        if (left := left - 1) == 0:
            os.kill(os.getpid(), signal.SIGKILL)
        return call(*arguments)
    return wrapper

os.replace, os.fsync = counted(os.replace), counted(os.fsync)
main()
"""


def options(folder, suppliers=SUPPLIERS, stock=0):
    sales = pd.DataFrame({"item": [f"i{k}" for k in range(len(suppliers))], "Vendor": suppliers})
    sales["Stock"] = stock
    sales[[f"2024-{month:02}" for month in range(1, 9)]] = [9, 11] * 4
    sales.to_csv(history := folder / f"sales{len(list(folder.glob('sales*')))}.csv", index=False)
    terms = {"lead_time": 1, "penalty": 9, "on_hand": "Stock", "supplier": "Vendor", "cores": 1}
    return {
        "history": history,
        **terms,
        "output": folder / "plan.xlsx",
        "order_files": folder / "orders",
    }


def plan(folder, *arguments, **further):
    return lostsales.plan(**options(folder, *arguments, **further), quiet=True)


def command(given):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in list(given.items())[1:]]
    return ["plan", str(given["history"]), *flags]


def ordered(folder):
    """Each supplier's file and quantity."""
    lines = {path.name: pd.read_csv(path).iloc[0] for path in folder.glob("orders/*.csv")}
    return {line["supplier"]: (name, line["quantity"]) for name, line in lines.items()}


def assert_whole(folder):
    rows = pd.read_excel(folder / "plan.xlsx", "plan", engine="calamine").query("order > 0")
    quantities = {who: quantity for who, (_, quantity) in ordered(folder).items()}
    assert quantities == dict(zip(rows["supplier"], rows["order"], strict=True))


def litter(folder):
    return {
        path.name for path in folder.rglob("*") if path.name[0] == "." or path.suffix == ".txt"
    } - HIDDEN


def contents(folder):
    return {
        path: path.read_bytes()
        for path in [folder / "plan.xlsx", *folder.glob("orders/*.*")]
        if path.name not in HIDDEN
    }


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
@pytest.mark.parametrize("moment", [1, 5, 8, 12, 15, 19, 22, 24, 25])
def test_a_kill_never_mixes_two_plans_and_the_next_run_clears_up(tmp_path, moment):
    plan(tmp_path)
    arguments = command(options(tmp_path, stock=[3] * 5 + [99]))
    done = subprocess.run([sys.executable, "-c", KILLED, str(moment), *arguments], check=False)
    assert done.returncode == -signal.SIGKILL
    assert len({quantity for _, quantity in ordered(tmp_path).values()}) <= 1
    if (tmp_path / "plan.xlsx").exists():
        assert_whole(tmp_path)
    else:
        assert (tmp_path / "orders" / UNFINISHED).exists()
    plan(tmp_path, stock=[99] + [5] * 5)
    assert_whole(tmp_path)
    assert not litter(tmp_path) and not list(tmp_path.rglob("edited"))


def test_a_second_run_waits_for_the_first(tmp_path):
    plan(tmp_path)
    before, runs = contents(tmp_path), []
    with locked([tmp_path / "orders"]):
        for stock in (3, 6):
            arguments = [
                sys.executable,
                "-m",
                "lostsales",
                *command(options(tmp_path, stock=stock)),
            ]
            runs.append(subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True))
            assert any("waiting for another run" in line for line in runs[-1].stderr)
        assert contents(tmp_path) == before
    for one in runs:
        one.communicate(timeout=300)
    assert [one.returncode for one in runs] == [0, 0] and contents(tmp_path) != before
    assert_whole(tmp_path)


@pytest.mark.parametrize("call", ["open", "replace"])
@pytest.mark.parametrize("allowed", [0, 2, 6])
def test_a_write_that_fails_leaves_the_whole_old_plan(tmp_path, monkeypatch, call, allowed):
    plan(tmp_path)
    before, given, real, calls = (
        contents(tmp_path),
        options(tmp_path, stock=3),
        getattr(Path, call),
        [],
    )

    def failing(path, *arguments, **keywords):
        if path.parent.name == "orders" and (call == "replace" or arguments[:1] == ("wb",)):
            calls.append(path)
            if len(calls) == allowed + 1:
                raise PermissionError(errno.EACCES, "Permission denied", str(path))
        return real(path, *arguments, **keywords)

    monkeypatch.setattr(Path, call, failing)
    with pytest.raises(InputError, match=r"orders.*Permission denied. Nothing was damaged"):
        lostsales.plan(**given, quiet=True)
    assert contents(tmp_path) == before and not litter(tmp_path)


def test_a_suppliers_file_name_does_not_depend_on_who_orders(tmp_path):
    names, seen = ["A B", "A&B", "a/b", "C"], set()
    for week, stock in enumerate([[0, 99, 99, 0], [99, 0, 99, 0], [99, 99, 0, 0], [0] * 4]):
        (fresh := tmp_path / str(week)).mkdir()
        for folder in (tmp_path, fresh):
            plan(folder, names, stock)
            seen |= {(who, name) for who, (name, _) in ordered(folder).items()}
    assert len(seen) == len({name.casefold() for _, name in seen}) == 4 and ("C", "C.csv") in seen


def test_a_new_supplier_takes_no_name_that_another_has_had(tmp_path):
    plan(tmp_path, ["A&B", "C"])
    plan(tmp_path, ["A B", "C"])
    assert ordered(tmp_path)["A B"][0] != "A_B.csv"
    plan(tmp_path, ["A B", "A&B"])
    assert ordered(tmp_path)["A&B"][0] == "A_B.csv"


def test_the_plan_and_an_order_never_share_a_file(tmp_path):
    output = tmp_path / "orders" / "plan.csv"
    for _ in range(2):
        lostsales.plan(**options(tmp_path, ["plan", "C"]) | {"output": output}, quiet=True)
        assert len(list(output.parent.glob("*.csv"))) == 3 and "maximum" in pd.read_csv(output)


def test_a_changed_file_is_kept_whether_it_is_replaced_or_removed(tmp_path):
    plan(tmp_path)
    edited = [*sorted(tmp_path.glob("orders/*.csv"))[:2], tmp_path / "plan.xlsx"]
    for path in edited:
        path.write_text(f"my {path.name}")
    said = run("lostsales", *command(options(tmp_path, stock=[99] + [0] * 5))).stderr
    copies = list(tmp_path.rglob("edited/*/*"))
    assert sorted(copy.read_text() for copy in copies) == sorted(f"my {p.name}" for p in edited)
    assert all(str(copy) in said for copy in copies)
    plan(tmp_path)
    assert list(tmp_path.rglob("edited/*/*")) == copies
    assert_whole(tmp_path)


def test_the_workflow_keeps_a_changed_order_too(tmp_path):
    given = options(tmp_path)
    terms = {name: str(given[name]) for name in ("history", "lead_time", "on_hand", "supplier")}
    folder = study(tmp_path / "study", {"plans": {"shop": {**terms, "penalty": 9}}})
    snakemake(folder, "results/plans/shop.xlsx")
    (order := folder / "results/plans/shop.orders/Supplier_0.csv").write_text("mine")
    snakemake(folder, "results/plans/shop.xlsx", "--force")
    assert [copy.read_text() for copy in order.parent.glob("edited/*/*")] == ["mine"]
    assert "quantity" in order.read_text()


def test_a_released_order_folder_is_taken_over(tmp_path):
    with tarfile.open(ROOT / "tests/data/study_7189a89.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    folder = tmp_path / "results/shop/orders"
    changed, *_ = earlier = sorted(folder.glob("*.csv"))
    changed.write_text("mine")
    lostsales.plan(**options(tmp_path, ["New", "C"]) | {"order_files": folder}, quiet=True)
    assert len(earlier) > 1 and {path.name for path in folder.glob("*.csv")} == {"New.csv", "C.csv"}
    assert [copy.read_text() for copy in folder.glob("edited/*/*")] == ["mine"]


@pytest.mark.parametrize("record", ["", "[]", '{"format": 2}'])
def test_a_record_that_cannot_be_read_stops_the_writing(tmp_path, record):
    plan(tmp_path)
    before = contents(tmp_path)
    (tmp_path / "orders" / ".lostsales.json").write_text(record)
    with pytest.raises(InputError, match=r"damaged; remove it|later version"):
        plan(tmp_path, stock=3)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    "text", ["Tea;=1+1;", "a\t@SUM(1)", 'b;"=1";', "c\n-2+3", "d; +A1", "=1;=2"]
)
@pytest.mark.parametrize("separator", ",;\t")
def test_no_text_becomes_a_formula_whatever_a_spreadsheet_splits_at(text, separator):
    written = to_csv(pd.DataFrame({text: [text], "other": [text], "units": [1.5]}))
    cells = [cell for row in csv.reader(io.StringIO(written), delimiter=separator) for cell in row]
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)


def test_harmless_text_with_a_separator_is_quoted_and_unchanged():
    texts = ["Tea; green", "too few; --forecast would help", 'a "b"\tc', "-5"]
    written = to_csv(pd.DataFrame({"item": texts, "order": pd.array([1, None, 3, 4], "Int64")}))
    assert (
        '"Tea; green",1' in written and pd.read_csv(io.StringIO(written))["item"].tolist() == texts
    )
