"""What is installed is complete: types, every exported name, and one version."""

import re
import subprocess
import sys
import tomllib
import venv
from importlib.resources import files

import pytest

import ibmcpp
from command import ROOT


def test_types_are_shipped_and_every_export_exists():
    assert (files("ibmcpp") / "py.typed").is_file()
    assert (files("ibmcpp") / "_core.pyi").is_file()
    assert all(getattr(ibmcpp, name).__doc__ for name in ibmcpp.__all__)


def test_no_version_with_a_known_fault_is_allowed():
    """Older threadpoolctl misses OpenBLAS. The recipe has the same floors."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    floors = dict(line.split(">=") for line in project["dependencies"])
    recipe = (ROOT / "recipe/recipe.yaml").read_text()
    assert all(f"- {name} >={floor}\n" in recipe for name, floor in floors.items())
    assert list(map(int, floors["threadpoolctl"].split("."))) >= [3, 5]


@pytest.mark.parametrize("path", ["CITATION.cff", "recipe/recipe.yaml"])
def test_the_files_that_repeat_the_version_have_the_packages(path):
    """pyproject.toml and CMakeLists.txt read it from the package."""
    stated = re.findall(r'^ *version: "(.*)"$', (ROOT / path).read_text(), re.MULTILINE)
    assert stated == [ibmcpp.__version__]


@pytest.mark.slow
@pytest.mark.parametrize("source", ["git", "sdist"])
def test_pip_installs_from_source_and_the_main_job_runs_elsewhere(source, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.chdir(tmp_path)
    requirement = f"git+{ROOT.as_uri()}"
    if source == "sdist":
        subprocess.run([sys.executable, "-m", "build", "--sdist", "-o", ".", ROOT], check=True)
        (requirement,) = tmp_path.glob("*.tar.gz")
    venv.create("env", with_pip=True)
    subprocess.run(["env/bin/pip", "install", "--quiet", requirement], check=True)
    out = subprocess.check_output(["env/bin/ibmcpp", "solve", "tai9a", "--check"], text=True)
    assert "94622" in out
