"""The synthetic study."""

from pathlib import Path
from typing import Annotated

import typer

from searisk.pipelines.commands.output import tell
from searisk.pipelines.commands.run import Verbose, run
from searisk.simulate.demo import write_demo


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to make it.")] = Path("demo"),
    verbose: Verbose = False,
) -> None:
    tell(f"Writing the synthetic study to {folder}")
    write_demo(folder)
    run(folder, verbose=verbose)
