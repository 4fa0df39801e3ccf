"""Rules that hold for the project as a whole."""

import ast
import re
import subprocess
import sys
import tomllib

import pytest

from searisk.warehouse.reference import settings_page, tables_page
from support import CHECKOUT

BELOW_STAGES = {"traffic", "readers", "warehouse", "models", "sql"}
MAY_IMPORT = {
    "pipelines": {"assets", "stages", "simulate", "report", *BELOW_STAGES},
    "assets": {"stages", *BELOW_STAGES},
    "stages": {"report", *BELOW_STAGES},
    "report": {"warehouse"},
    "simulate": {"models", "warehouse"},
    "traffic": {"models", "warehouse", "sql"},
    "readers": {"warehouse", "sql"},
    "warehouse": {"sql"},
    "models": set(),
    "sql": set(),
}
SETUPTOOLS = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["tool"]["setuptools"]


def imported_modules(folder):
    for path in (CHECKOUT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_those_below_it(folder):
    modules = [name.split(".") for name in imported_modules(folder)]
    assert {name[1] for name in modules if name[0] == "searisk"} <= MAY_IMPORT[folder] | {folder}
    assert folder in ("pipelines", "assets") or not any(name[0].startswith("dagster") for name in modules)


def test_every_package_and_data_file_is_listed_for_the_wheel():
    packages = {
        ".".join(("searisk", *path.parent.relative_to(CHECKOUT).parts)): path.parent
        for folder in MAY_IMPORT
        for path in (CHECKOUT / folder).rglob("*.py")
    }
    assert set(SETUPTOOLS["packages"]) == {"searisk", *packages}
    listed = {
        path
        for package, folder in packages.items()
        for pattern in SETUPTOOLS["package-data"].get(package, [])
        for path in folder.glob(pattern)
    }
    files = {path for folder in MAY_IMPORT for path in (CHECKOUT / folder).rglob("*") if path.is_file()}
    assert {path for path in files if path.suffix not in (".py", ".pyc")} == listed


def test_every_sql_file_is_used():
    code = "".join(path.read_text() for folder in MAY_IMPORT for path in (CHECKOUT / folder).rglob("*.py"))
    assert [path.name for path in CHECKOUT.glob("sql/*.sql") if not re.search(f"[\"']{path.stem}[\"']", code)] == []


def test_the_generated_pages_are_current():
    assert (CHECKOUT / "docs/settings.md").read_text() == settings_page(), "run `make docs`"
    assert (CHECKOUT / "docs/tables.md").read_text() == tables_page(), "run `make docs`"


def test_links_in_the_docs_lead_somewhere():
    pages = [CHECKOUT / "README.md", *CHECKOUT.glob("docs/*.md")]
    links = [page.parent / link for page in pages for link in re.findall(r"\]\(([^):#]+)[#)]", page.read_text())]
    assert links
    assert [link for link in links if not link.exists()] == []


def test_help_loads_no_heavy_library():
    code = "import sys, searisk.pipelines.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "typer" in loaded
    assert not {"dagster", "duckdb", "numpy", "pyarrow", "pydantic"} & set(loaded)
