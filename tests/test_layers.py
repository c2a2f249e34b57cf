"""The shape of the package: the direction of its imports, its names and its warnings."""

import ast
import graphlib
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import grimp

from .jobs import CHECKOUT

SOURCES = {path: ast.parse(path.read_text()) for path in (CHECKOUT / "c2c_hpc").rglob("*.py")}


def test_an_import_that_runs_the_wrong_way_is_found(tmp_path):
    """The check that .ci/run makes on the real package can fail."""
    shutil.copytree(CHECKOUT / "c2c_hpc", tmp_path / "c2c_hpc")
    shutil.copy(CHECKOUT / "pyproject.toml", tmp_path)

    def check():
        command = [Path(sys.executable).with_name("lint-imports"), "--no-cache"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    assert check().returncode == 0
    (tmp_path / "c2c_hpc" / "storage" / "upward.py").write_text("from ..cluster import world\n")
    assert "c2c_hpc.storage.upward -> c2c_hpc.cluster.world" in check().stdout


def test_no_files_import_each_other_in_a_circle():
    """Imports inside functions and those for types count too. The package's own front is exempt."""
    graph = grimp.build_graph("c2c_hpc", cache_dir=None)
    modules = graph.modules - {"c2c_hpc"}
    imports = {name: graph.find_modules_directly_imported_by(name) for name in modules}
    assert modules <= set(graphlib.TopologicalSorter(imports).static_order())


def test_a_class_name_has_one_meaning():
    names = Counter(
        node.name if isinstance(node, ast.ClassDef) else node.targets[0].id
        for tree in SOURCES.values()
        for node in tree.body
        if isinstance(node, ast.ClassDef)
        or (isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Name))
    )
    types = {name for name in names if name[0].isupper() and not name.isupper()}
    assert len(types) > 100
    assert [name for name in types if names[name] > 1] == []


def test_only_the_diagnostics_raise_warnings_about_results():
    folders = {
        path.parent.name
        for path, tree in SOURCES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Doubt"
    }
    assert folders == {"diagnostics"}
