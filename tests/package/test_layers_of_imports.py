"""Each part of the package imports only from the parts that architecture.md lists before it."""

import ast
import re

from command import ROOT

PACKAGE = ROOT / "python/ibmcpp"


def parts_imported_by(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("ibmcpp"):
            yield from (f"{node.module}.{each.name}".split(".")[1] for each in node.names)


def test_the_order_of_imports():
    tree = (ROOT / "docs/architecture.md").read_text().partition("    python/ibmcpp/\n")[2]
    order = re.findall(r"^ {8}(\w+)", tree.partition("\n    cpp/")[0], re.MULTILINE)
    present = {path.stem for path in PACKAGE.iterdir() if path.is_dir() or path.suffix[:3] == ".py"}
    assert set(order) == {name for name in present if not name.startswith("__")}
    for place, part in enumerate(order):
        for path in (*(PACKAGE / part).rglob("*.py"), *PACKAGE.glob(f"{part}.py")):
            assert set(parts_imported_by(path)) <= {"__version__", *order[: place + 1]}, path


def test_no_folder_is_crowded():
    for folder in {path.parent for path in PACKAGE.rglob("*.py")}:
        assert len(list(folder.glob("*.py"))) <= 20, folder
