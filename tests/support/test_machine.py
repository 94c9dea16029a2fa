"""Limits that containers and batch systems set."""

import pytest

from lostsales.support import machine

V1 = "5:memory:/slurm/job/step\n4:cpu,cpuacct:/slurm/job/step\n"


@pytest.mark.parametrize(
    ("own", "files"),
    [
        ("0::/", {"memory.max": "500000000", "cpu.max": "50000 100000"}),
        (
            "0::/a/b",
            {
                "a/memory.max": "500000000",
                "a/b/memory.max": "max",
                "a/cpu.max": "100000 100000",
                "a/b/cpu.max": "max 100000",
            },
        ),
        (
            V1,
            {
                "memory/memory.limit_in_bytes": "9223372036854771712",
                "memory/slurm/job/memory.limit_in_bytes": "500000000",
                "cpu,cpuacct/cpu.cfs_quota_us": "-1",
                "cpu,cpuacct/cpu.cfs_period_us": "100000",
                "cpu,cpuacct/slurm/job/cpu.cfs_quota_us": "100000",
                "cpu,cpuacct/slurm/job/cpu.cfs_period_us": "100000",
            },
        ),
        (
            V1,  # a container sees its own group as the root
            {
                "memory/memory.limit_in_bytes": "500000000",
                "cpu/cpu.cfs_quota_us": "100000",
                "cpu/cpu.cfs_period_us": "100000",
            },
        ),
    ],
)
def test_cgroups(tmp_path, monkeypatch, own, files):
    monkeypatch.setattr(machine, "CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(8), raising=False)
    assert machine.usable_memory() > 500_000_000 and machine.usable_cores() == 8
    for name, text in {"own": own, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert (machine.usable_memory(), machine.usable_cores()) == (500_000_000, 1)
