"""Datasets on disk."""

import pytest
from helpers import ROOT

from lostsales import InputError
from lostsales.study import netcdf
from lostsales.study.report import frames, tables


def test_a_dataset_of_format_1_still_opens():
    data = netcdf.load(ROOT / "tests" / "data" / "dataset_format_1.nc")
    assert float(data.optimal_cost.sel(lead_time=2, penalty=9)) == pytest.approx(6.09, abs=0.006)
    assert tables.system_table(frames.system_rows(data)).rows[0][:2] == ["1", "5.44"]


def test_a_dataset_of_a_newer_format_is_refused(tmp_path, monkeypatch):
    data = netcdf.load(ROOT / "tests" / "data" / "dataset_format_1.nc")
    monkeypatch.setattr(netcdf, "FORMAT_VERSION", 0)
    data.to_netcdf(tmp_path / "a.nc")
    with pytest.raises(InputError, match="upgrade"):
        netcdf.load(tmp_path / "a.nc")
