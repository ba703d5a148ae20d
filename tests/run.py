"""Build the package and run all tests. This needs only Python, a C++ compiler and PyPI.

The tests see what a user gets: a wheel that was built from the sdist. It is installed in the active
virtual environment, or else in a new one under build/. Arguments are passed on to pytest.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
WORK = ROOT / "build" / "tests"
GROUPS = tomllib.loads((ROOT / "pyproject.toml").read_text())["dependency-groups"]


def run(*command, cwd=ROOT):
    print("+", *command, flush=True)
    subprocess.run(command, cwd=cwd, check=True)


def install(*arguments):
    options = "--quiet", "--disable-pip-version-check", "--no-compile"
    run("python", "-m", "pip", "install", *options, *arguments)


def enter_environment():
    prefix = Path(sys.prefix)
    if sys.prefix == sys.base_prefix:
        prefix = WORK / "venv"
        venv.create(prefix, with_pip=True, symlinks=True)
    os.environ["PATH"] = f"{prefix / 'bin'}{os.pathsep}{os.environ['PATH']}"
    os.environ.pop("PYTHONPATH", None)


def cpp_tests():
    build = WORK / "cpp"
    options = "-DCMAKE_BUILD_TYPE=Release", "-DIBMCPP_TESTS=ON", "-DIBMCPP_JOIN_TESTS=ON"
    run("cmake", "-B", build, "-GNinja", f"-DCMAKE_MAKE_PROGRAM={shutil.which('ninja')}", *options)
    run("cmake", "--build", build)
    run("ctest", "--test-dir", build, "--output-on-failure", "--no-tests=error")


def install_package():
    """From the sdist to a wheel, whose main job must run elsewhere with no extras installed."""
    shutil.rmtree(WORK / "dist", ignore_errors=True)
    run("python", "-m", "build", "--outdir", WORK / "dist")
    (wheel,) = (WORK / "dist").glob("*.whl")
    install("--force-reinstall", "--no-deps", wheel)
    install(wheel)
    with tempfile.TemporaryDirectory() as elsewhere:
        run("ibmcpp", "verify", "--check", cwd=elsewhere)
    install(f"{wheel}[dask,plot]", *GROUPS["test"])


def main():
    enter_environment()
    install(*GROUPS["build"])
    with ThreadPoolExecutor() as pool:
        for stage in [pool.submit(cpp_tests), pool.submit(install_package)]:
            stage.result()
    run("python", "-m", "pytest", *sys.argv[1:])


if __name__ == "__main__":
    try:
        main()
    except subprocess.CalledProcessError as error:
        sys.exit(f"failed with status {error.returncode}: {' '.join(map(str, error.cmd))}")
