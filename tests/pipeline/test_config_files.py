"""What YAML would silently read as something else."""

import pytest
from helpers import ROOT, snakemake, study

from lostsales import InputError
from lostsales.pipeline.config_files import check_files, names_studies

START = "experiments:\n  a:\n    penalty: 9\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (START + "    penalty: 19\n", "line 4 repeats the key 'penalty' of line 3"),
        (START + "  a: {}\n", "line 4 repeats the key 'a' of line 2"),
        (START + "experiments: {}\n", "line 4 repeats"),
        (START + "    demand: {1: 0.5, 1.0: 0.5}\n", "line 4 repeats"),
        ('{\n\t"plans": 1,\n\t"plans": 2}', "line 3 repeats"),
        (START + "    lead_time: 1:3\n", r"line 4: YAML reads 1:3 as 63; write a list"),
        (START + "    lead_time: [1, 1:30.5]\n", "reads 1:30.5 as 90.5"),
        (START + "    lead_time: 010\n", "line 4: YAML reads 010 as 8; write 10"),
        (START + "    holding: [1,000]\n", "thousands"),
        (START + "\tlead_time: 1\n", "line 4 has a tab"),
        (START + "    lead_time: [1\n  b: 2\n", "line 5 is not YAML .* from line 4"),
        (START + "    demand: [normal:mean=9,sd=2]\n", 'line 4: .* write "normal:mean=9,sd=2"'),
        (START + "    demand: [pmf:0.5,0.5, poisson:mean=1]\n", 'write "pmf:0.5,0.5"'),
        ("experiments: {a: {policies: capped_base_stock:level=9, cap=2}}", "cuts"),
        ("mine: 1\ninventory:\n  experiments: {a: {penalty: 010}}\n", "line 3"),
    ],
)
def test_refused_by_line(tmp_path, text, message):
    (tmp_path / "c.yaml").write_text(text)
    with pytest.raises(InputError, match=rf"c\.yaml: .*{message}"):
        check_files([tmp_path / "c.yaml"])


@pytest.mark.parametrize(
    "text",
    [
        START + "    demand: normal:mean=9,sd=2\n    lead_time: [0, 01, '010', 100,200]\n",
        START + "    demand: [poisson:mean=1,geometric:mean=2, 'pmf:0.5,0.5', pmf:1]\n",
        "experiments:\n  a: &a {demand: poisson:mean=1, penalty: 1}\n  b: {<<: *a, penalty: 2}\n",
        '{\n\t"plans": {}\n}',
    ],
)
def test_what_is_plain_passes(tmp_path, text):
    (tmp_path / "c.yaml").write_text(text)
    assert names_studies([tmp_path / "c.yaml", *ROOT.glob("config/dask_*.yaml")])


def test_the_workflow_names_the_line_of_a_tab(tmp_path):
    (study(tmp_path) / "study.yaml").write_text(START + "\tlead_time: 1\n")
    assert snakemake(tmp_path, check=False).endswith("study.yaml: line 4 has a tab; use spaces\n")
