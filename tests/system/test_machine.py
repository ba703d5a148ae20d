"""The memory that a control group leaves free."""

import pytest

from ibmcpp._system.machine import available_memory


@pytest.mark.parametrize(
    ("files", "free"),
    [
        ({"memory.max": 1000, "memory.high": "max", "memory.current": 900}, 100),
        ({"memory.max": "max", "memory.high": 500, "memory.current": 100}, 400),
        ({"memory.high": 500, "memory.current": 600}, 0),
        ({"memory.max": 1000, "memory.current": 900, "memory.stat": "inactive_file 600"}, 700),
        (
            {
                "memory/memory.limit_in_bytes": 1000,
                "memory/memory.usage_in_bytes": 900,
                "memory/memory.stat": "inactive_file 1\ntotal_inactive_file 200",
            },
            300,
        ),
    ],
)
def test_what_the_group_has_in_use_is_not_free(files, free, tmp_path, monkeypatch):
    monkeypatch.setattr("ibmcpp._system.machine._ROOT", tmp_path)
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": "0::/\n4:memory:/"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert available_memory() == free
