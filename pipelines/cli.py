"""The `searisk` command. Only the module of the command that is called gets loaded, which keeps `--help` quick."""

import gc
import inspect
import io
import sys
from collections.abc import Sequence
from pkgutil import resolve_name
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from searisk.warehouse.errors import SeariskError

# Each command's function in `commands`, and the first line of its help. The function's docstring follows that line.
COMMANDS = {
    "demo": ("demo:demo", "Make a synthetic study and run every stage."),
    "init": ("study:init", "Make an empty study with a commented searisk.toml."),
    "run": ("run:run", "Bring a study up to date."),
    "inspect": (
        "inspect:inspect",
        "Show how a file would be read: its format, columns, units, time span, extent and first rows.",
    ),
    "query": ("study:query", "Run SQL over the store and the latest release. Prints CSV when piped."),
    "backfill": ("run:backfill", "Recompute a season or some days, stale or not, and then go on as `run`."),
    "fetch": ("run:fetch", "Get the days that the study's sources have and it lacks. Reads and computes nothing."),
    "serve": ("serve:serve", "Keep a study up to date, with the Dagster UI on 127.0.0.1."),
    "status": ("study:status", "Show coverage by month, gaps, refused files and what is stale. Changes nothing."),
    "forget": ("study:forget", "Drop the rows of files that have been removed from the inputs."),
    "check": ("study:check", "Verify every file of the store and of the latest release against its hash."),
    "release list": ("release:list_releases", "Show every release, oldest first. Prints CSV when piped."),
    "release verify": ("release:verify", "Check every file of one release, or of all, against its checksum."),
    "release diff": ("release:diff", "Show which results moved, and which inputs, settings or software differ."),
    "release pin": ("release:pin", "Keep a release for good, as one that has been cited."),
    "release prune": ("release:prune", "Delete all releases but the newest few and those that are pinned."),
    "besetting fit": ("besetting:fit", "Fit the model to a table of distances and events."),
    "besetting route": ("routes:route", "How likely is a ship to be beset on a route?"),
    "network suggest": ("legs:suggest", "Draw legs from the traffic alone, as GeoJSON with a picture beside it."),
    "network verify": (
        "collision:verify",
        "Test the network for missing, narrow and long legs, and write the verified one with its tables beside it.",
    ),
    "network import": (
        "collision:import_project",
        "Read an IWRAP project, and compute it without AIS. With no study, only show its frequencies.",
    ),
    "network export": (
        "collision:export",
        "Write the study's legs, traffic and causation factors as an IWRAP project. IWRAP itself has not opened one.",
    ),
    "escort assess": ("escort:assess", "Assess planned waypoints. Prints CSV when piped."),
    "escort fit": ("escort:fit", "Refit both parameter sets, and compare them with the paper. Takes a minute or two."),
    "bn query": ("bn:query", "Show posterior probabilities. Prints CSV when piped."),
    "bn sensitivity": ("bn:sensitivity", "Rank the nodes by how much they move a target."),
    "bn export": ("bn:export", "Write a network for another program."),
    "stpa template": ("pilotage:template", "Write the tables to fill in."),
    "stpa build": (
        "pilotage:build",
        "Check traceability, build the network, and write it for GeNIe with its result tables.",
    ),
}
_GROUPS = {
    "release": "List, compare, verify, pin and prune releases.",
    "besetting": "The model of besetting in ice.",
    "network": "Suggest, verify, import and export route networks.",
    "escort": "The combined risk of icebreaker escorts.",
    "bn": "Query, analyse and export Bayesian networks.",
    "stpa": "Turn an STPA analysis into a Bayesian network.",
}
_HEADINGS = {
    "Start": ("demo", "init", "inspect", "run"),
    "Read the results": ("query", "release"),
    "Keep a study running": ("serve", "status", "fetch", "backfill", "forget", "check"),
    "Work with one method": ("network", "besetting", "escort", "bn", "stpa"),
}


class _UnderHeadings(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for heading, names in _HEADINGS.items():
            with formatter.section(heading):
                formatter.write_dl([(f"{name:<9}", self.commands[name].get_short_help_str(120)) for name in names])


def build_app(arguments: Sequence[str]) -> typer.Typer:
    """All commands are listed, and the one that these arguments call is loaded."""
    app = typer.Typer(
        help="Turn AIS and sea-ice data into versioned maritime risk tables. Start with `searisk demo`.",
        epilog="Exit codes: 0 done; 1 failed, nothing published; 2 wrong call or settings.",
        cls=_UnderHeadings,
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    groups = {name: typer.Typer(help=summary, no_args_is_help=True) for name, summary in _GROUPS.items()}
    for name, group in groups.items():
        app.add_typer(group, name=name)
    called = [word for word in arguments if not word.startswith("-")]
    for name, (target, summary) in COMMANDS.items():
        words = name.split()
        is_called = called[: len(words)] == words
        function = resolve_name(f"searisk.pipelines.commands.{target}") if is_called else lambda: None
        parent = groups.get(words[0], app)
        parent.command(words[-1], help=f"{summary}\n\n{inspect.getdoc(function) or ''}".strip())(function)
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"searisk {version('searisk')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version and exit.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    pass


def call(arguments: Sequence[str]) -> None:
    """Ends with SystemExit and the command's exit code."""
    try:
        build_app(arguments)(arguments, prog_name="searisk")
    except SeariskError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(error.exit_code)
    except OSError as error:
        print(f"Error: {error.strerror or error}" + (f": {error.filename}" if error.filename else ""), file=sys.stderr)
        sys.exit(1)


def main() -> None:
    gc.set_threshold(50_000)  # By default Python would walk Dagster and the manifest for cycles again and again.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        call(sys.argv[1:])
    finally:
        gc.freeze()  # The same walk at exit takes a second.


if __name__ == "__main__":
    main()
