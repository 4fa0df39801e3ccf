"""Rules that hold for the project as a whole."""

import ast
import re
import subprocess
import sys
import tomllib
from collections import Counter
from pkgutil import resolve_name
from typing import get_type_hints

import pytest

from searisk.assets.ingest.input_stage import InputStage
from searisk.assets.machinery import DerivedStage, Given
from searisk.assets.machinery.catalog import STAGES
from searisk.assets.release.stages import Release
from searisk.readers.reading import Reading
from searisk.warehouse.reference import settings_page, tables_page
from support import CHECKOUT

BELOW_ASSETS = {"report", "traffic", "readers", "warehouse", "models", "sql"}
MAY_IMPORT = {
    "pipelines": {"assets", "simulate", *BELOW_ASSETS},
    "assets": BELOW_ASSETS,
    "report": {"warehouse"},
    "simulate": {"models", "warehouse"},
    "traffic": {"models", "warehouse", "sql"},
    "readers": {"warehouse", "sql"},
    "warehouse": {"sql"},
    "models": set(),
    "sql": set(),
}
UPSTREAM_FIRST = [
    "sources",
    "ingest",
    "tracks",
    "coverage",
    "ice",
    "besetting",
    "routes",
    "legs",
    "collision",
    "grounding",
    "escort",
    "polaris",
    "encounters",
    "accidents",
    "ropax",
    "scenarios",
    "pilotage",
    "release",
]
ADAPTER = CHECKOUT / "assets/machinery/dagster_adapter.py"
SETUPTOOLS = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["tool"]["setuptools"]


def source_files(*folders):
    return [path for folder in folders or MAY_IMPORT for path in (CHECKOUT / folder).rglob("*.py")]


def imported_modules(paths):
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)


def ours_in(folder, paths):
    """The modules or subfolders of one of our folders that these files import."""
    return {name[2] for name in imported_modules(paths) if name[:2] == ["searisk", folder]}


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_those_below_it(folder):
    modules = imported_modules(source_files(folder))
    ours = {name[1] for name in modules if name[0] == "searisk" and name[1:3] != ["models", "geodesy"]}
    assert ours <= MAY_IMPORT[folder] | {folder}


def test_only_the_pipelines_and_one_adapter_know_dagster():
    others = set(source_files()) - {ADAPTER, *source_files("pipelines")}
    assert not any(name[0].startswith("dagster") for name in imported_modules(others))
    assert not any(ADAPTER.stem in name for name in imported_modules(others))


def test_a_subject_imports_only_those_upstream_and_traffic_knows_no_risk_method():
    assert {path.parent.name for path in CHECKOUT.glob("assets/*/*.py")} == {"machinery", *UPSTREAM_FIRST}
    assert [path.name for path in CHECKOUT.glob("assets/*.py")] == ["__init__.py"]
    for position, subject in enumerate(UPSTREAM_FIRST[:-1]):
        # `inspect` is a command, and no stage imports it.
        files = [path for path in source_files(f"assets/{subject}") if path.name != "inspection.py"]
        assert not ours_in("assets", files) & set(UPSTREAM_FIRST[position + 1 :]), subject
        assert not any("catalog" in name for name in imported_modules(files)), subject
    assert ours_in("models", source_files("traffic")) <= {"compiled", "geodesy", "legs"}


def test_a_subject_has_one_name_on_every_floor():
    floors = {
        "sql/*/*.sql": set(),
        "tests/assets/*/*.py": set(),
        "models/*/*.py": {"bn"},
        "report/sections/*.py": {"__init__", "bridges", "collision_map", "route_calendar"},
        "warehouse/tables/*.toml": {"columns"},
        "warehouse/settings/*.py": {"__init__", "alerts", "operation", "section", "study"},
    }
    for pattern, shared in floors.items():
        names = {path.parent.name if "*/" in pattern else path.stem for path in CHECKOUT.glob(pattern)}
        assert names and names - shared <= set(UPSTREAM_FIRST), pattern


def test_imports_stand_at_the_top_but_for_a_few_seams():
    inner = [
        (path.name, node.lineno)
        for path in source_files()
        for function in ast.walk(ast.parse(path.read_text()))
        if isinstance(function, ast.FunctionDef)
        for node in ast.walk(function)
        if isinstance(node, ast.Import | ast.ImportFrom)
    ]
    assert len(set(inner)) < 40, inner


@pytest.mark.parametrize("stage", [*STAGES, Release], ids=lambda stage: stage.name)
def test_what_a_stage_names_for_its_work_exists_and_is_given_no_stage(stage):
    if issubclass(stage, InputStage):
        assert get_type_hints(resolve_name(stage.reader))["return"] is Reading
    for hook in ("computation", "release_files"):
        if issubclass(stage, DerivedStage) and (name := getattr(stage, hook, None)):
            assert next(iter(get_type_hints(resolve_name(name)).values())) is Given


def test_a_class_name_means_one_thing():
    names = Counter(
        name for path in source_files() for name in re.findall(r"^class ([A-Z]\w*)", path.read_text(), re.M)
    )
    assert [name for name, count in names.items() if count > 1] == []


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
    code = "".join(path.read_text() for path in source_files())
    names = {path.relative_to(CHECKOUT / "sql").with_suffix("").as_posix() for path in CHECKOUT.glob("sql/**/*.sql")}
    assert {name for name in names if not re.search(f"[\"']{name}[\"']", code)} == set()


def test_the_generated_pages_are_current():
    assert (CHECKOUT / "docs/settings.md").read_text() == settings_page(), "run `make docs`"
    assert (CHECKOUT / "docs/tables.md").read_text() == tables_page(), "run `make docs`"


def test_links_in_the_docs_lead_somewhere():
    pages = [CHECKOUT / "README.md", *CHECKOUT.glob("docs/*.md")]
    links = [page.parent / link for page in pages for link in re.findall(r"\]\(([^):#]+)[#)]", page.read_text())]
    assert links
    assert [link for link in links if not link.exists()] == []


@pytest.mark.parametrize(
    ("code", "needed", "heavy"),
    [
        ("searisk.pipelines.cli as cli; cli.build_app(['--help'])", "typer", "duckdb numpy pyarrow pydantic"),
        ("searisk.pipelines.commands.run", "duckdb", "pandas polars pyproj scipy shapely"),
    ],
    ids=["help", "run"],
)
def test_starting_loads_no_heavy_library(code, needed, heavy):
    program = [sys.executable, "-c", f"import sys, {code}; print(*sys.modules)"]
    loaded = subprocess.run(program, capture_output=True, text=True, check=True).stdout.split()
    assert needed in loaded
    assert not {"dagster", *heavy.split()} & set(loaded)
