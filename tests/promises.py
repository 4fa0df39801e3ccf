"""The names that a program may rely on. `python -m promises`, run in `tests`, lists them for a release's fixture."""

import inspect
import re
from importlib import import_module
from pathlib import Path
from typing import Literal, get_args, get_origin

import typer

from searisk.pipelines.cli import COMMANDS, build_app
from searisk.pipelines.definitions import build_definitions
from searisk.warehouse.settings.section import section_type
from searisk.warehouse.settings.study import Settings
from searisk.warehouse.tables.registry import all_tables


def python_names():
    page = (Path(__file__).parents[1] / "docs/python.md").read_text()
    for module in map(import_module, sorted(set(re.findall(r"`(searisk\.[\w.]+)`", page)))):
        for name in (name for name in module.__all__ if re.search(rf"\b{name}\b", page)):
            value = getattr(module, name)
            yield from with_parameters(f"{module.__name__}.{name}", value)
            if inspect.isclass(value):
                members = {*dir(value), *getattr(value, "__dataclass_fields__", ())}
                for member in sorted(members & set(re.findall(r"\.(\w+)", page))):
                    yield from with_parameters(f"{module.__name__}.{name}.{member}", getattr(value, member, None))


def with_parameters(name, value):
    yield f"python {name}"
    if inspect.isfunction(value) or (inspect.isclass(value) and not issubclass(value, Exception)):
        for position, one in enumerate(inspect.signature(value).parameters.values()):
            yield f"python {name}({one.name})"
            if one.kind is one.POSITIONAL_OR_KEYWORD:
                yield f"python {name}({one.name}) at {position}"
            if one.default is not one.empty:
                yield f"python {name}({one.name}) optional"


def command_names():
    for name in ("", *COMMANDS):
        command = typer.main.get_command(build_app(name.split()))
        for word in name.split():
            command = command.commands[word]
        yield f"command {name}".strip()
        for position, one in enumerate(command.params):
            for flag in (
                [*one.opts, *one.secondary_opts] if one.param_type_name == "option" else [f"argument {position}"]
            ):
                yield f"command {name} {flag}"


def setting_names(section=Settings, prefix=""):
    for name, field in section.model_fields.items():
        yield f"setting {prefix}{name}"
        if inner := section_type(field.annotation):
            yield from setting_names(inner, f"{prefix}{name}.")
        yield from (f"setting {prefix}{name}={choice}" for choice in choices(field.annotation))


def choices(annotation):
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return [choice for inner in get_args(annotation) for choice in choices(inner)]


def column_names():
    for table in (table for table in all_tables().values() if table.place != "internal"):
        yield from (f"column {table.name}.{column.name} {column.type}" for column in table.columns)


def dagster_names():
    definitions = build_definitions(Path("no study"))
    graph = definitions.resolve_asset_graph()
    yield from (f"asset {key.to_user_string()}" for key in graph.get_all_asset_keys())
    yield from (f"check {key.asset_key.to_user_string()}.{key.name}" for key in graph.asset_check_keys)
    for kind in ("job", "schedule", "sensor"):
        yield from (f"{kind} {one.name}" for one in getattr(definitions, f"{kind}s"))


def promised_names():
    return {*python_names(), *command_names(), *setting_names(), *column_names(), *dagster_names()}


if __name__ == "__main__":
    print(*sorted(promised_names()), sep="\n")
