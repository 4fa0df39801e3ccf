"""The `searisk` command."""

import gc
import io
import sys
from typing import Annotated

import typer

from searisk.pipelines.commands import besetting, bn, escort, network, operation, release, stpa, study
from searisk.pipelines.commands.output import tell
from searisk.warehouse.errors import SeariskError

app = typer.Typer(
    help="Turn AIS and sea-ice data into versioned maritime risk tables. Start with `searisk demo`.",
    epilog="Exit codes: 0 done; 1 failed, nothing published; 2 wrong call or settings.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.add_typer(study.app)
app.add_typer(operation.app)
app.add_typer(release.app, name="release")
app.add_typer(besetting.app, name="besetting")
app.add_typer(network.app, name="network")
app.add_typer(escort.app, name="escort")
app.add_typer(bn.app, name="bn")
app.add_typer(stpa.app, name="stpa")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"searisk {version('searisk')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version and exit.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    pass


def main() -> None:
    gc.set_threshold(50_000)  # By default Python would walk Dagster and the manifest for cycles again and again.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="searisk")
    except SeariskError as error:
        tell(f"Error: {error}")
        sys.exit(error.exit_code)
    except OSError as error:
        tell(f"Error: {error.strerror or error}" + (f": {error.filename}" if error.filename else ""))
        sys.exit(1)
    finally:
        gc.freeze()  # The same walk at exit takes a second.


if __name__ == "__main__":
    main()
