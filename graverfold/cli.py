"""The `graverfold` command. Results go to standard output, and all else to standard error."""

from __future__ import annotations

import io
import json
import os
import re
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import click

import graverfold
from graverfold.commands_graver import graver
from graverfold.interfaces.common import Gap, run
from graverfold.io import read, read_dec, report, write_solution
from graverfold.io.companions import SUFFIXES
from graverfold.io.text import suffix
from graverfold.problem import Problem
from graverfold.result import Interrupted, Status
from graverfold.structure.analysis import Structure
from graverfold.structure.plot import plot as draw

_EXIT_CODES = {Status.TIME_LIMIT: 3, Status.MEMORY_LIMIT: 3, Status.INTERRUPTED: 130}
_EXIT_HELP = """\b
Exit codes:
  0    done; for solve, proved optimal, infeasible or unbounded
  1    a file is missing or broken, or the model is not supported
  2    the command line is wrong
  3    stopped at the time or memory limit
  130  interrupted by Ctrl-C"""
_FILE = click.Path(dir_okay=False, path_type=Path)


class _Commands(click.Group):
    """Turns a user's mistake into one line and an exit code."""

    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            with warnings.catch_warnings():
                warnings.showwarning = _show_warning
                return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly
        except OSError as error:
            cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
            raise click.ClickException(cause) from None
        except (ValueError, MemoryError, ModuleNotFoundError) as error:
            raise click.ClickException(str(error) or "out of memory") from None
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(_EXIT_CODES[Status.INTERRUPTED])


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    click.echo(f"Warning: {message}", err=True)


def _seconds(_: click.Context, __: click.Parameter, value: float | None) -> float | None:
    if value is not None and not value >= 0:
        raise click.BadParameter("must be a number of seconds, and not negative")
    return value


def _size(_: click.Context, __: click.Parameter, value: str | None) -> int | None:
    if value is None:
        return None
    match = re.fullmatch(r"(\d{1,18}(?:\.\d+)?) ?(?:([kmgt])i?)?b?", value.lower())
    size = int(float(match[1]) * 1024 ** " kmgt".index(match[2] or " ")) if match else 0
    if not 0 < size < 2**63:
        raise click.BadParameter("must be a positive size such as 500M or 2G")
    return size


def _target(_: click.Context, __: click.Parameter, path: Path | None) -> Path | None:
    """Checked before the work, which may be long."""
    if path is None:
        return None
    if suffix(path) in {".mps", ".lp", ".dec", *SUFFIXES}:
        raise click.BadParameter(f"{path} is named like a model, and will not be written")
    if not path.parent.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise click.BadParameter(f"{path} cannot be written")
    return path


def _load(file: Path, dec: Path | None, target: Path | None) -> tuple[Problem, Structure | None]:
    if target and target.exists() and any(path and target.samefile(path) for path in (file, dec)):
        raise click.UsageError(f"{target} is an input file, and will not be written")
    problem = read(file)
    return problem, Structure.from_labels(**read_dec(dec, problem)) if dec else None


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]}, epilog=_EXIT_HELP
)
@click.version_option(
    graverfold.__version__, prog_name="graverfold", message="%(prog)s %(version)s"
)
def main() -> None:
    """An exact solver for block-structured integer programs.

    \b
    Examples:
      graverfold solve model.mps
      graverfold solve model.lp.gz --time-limit 60 --output best.sol
      graverfold analyze model.mps --plot blocks.png
      graverfold graver tables.mat
    """


main.add_command(graver)
_dec_option = click.option(
    "--dec", type=_FILE, help="Take the blocks from this GCG .dec file, and do not look for them."
)


@main.command(epilog=_EXIT_HELP)
@click.argument("file", type=_FILE)
@click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object.")
@click.option("--output", "-o", type=_FILE, callback=_target, help="Write a MIPLIB .sol file.")
@click.option(
    "--time-limit", type=float, callback=_seconds, metavar="SECONDS", help="Stop the search then."
)
@click.option("--memory-limit", callback=_size, metavar="SIZE", help="Such as 500M or 2G.")
@click.option(
    "--threads", type=click.IntRange(1, 4096), metavar="N", help="By default, one for each core."
)
@click.option(
    "--method",
    type=click.Choice(["auto", "strong"]),
    default="auto",
    help="strong is the strongly polynomial algorithm, which is slower in practice.",
)
@_dec_option
@click.option(
    "--progress/--no-progress", default=None, help="The live line; by default, on a terminal."
)
def solve(
    file: Path,
    as_json: bool,
    output: Path | None,
    dec: Path | None,
    progress: bool | None,
    **options: Any,
) -> None:
    """Solve the integer program in an MPS, LP or SMPS file.

    A model with no integer variable is solved as a linear program, in fractions.
    Ctrl-C, like a limit, ends the search and prints the best point and bound so far.

    \b
    Examples:
      graverfold solve model.mps
      graverfold solve model.lp.gz --time-limit 60 --output best.sol
      graverfold solve scenarios.cor --json
    """
    problem, structure = _load(file, dec, output)
    progress = sys.stderr.isatty() if progress is None else progress
    start = time.perf_counter()
    try:
        result = run(problem, Gap(), structure=structure, progress=progress, **options)
    except Interrupted as interruption:
        result = interruption.result
    describe = report.as_json if as_json else report.as_text
    text = describe(problem, result, time.perf_counter() - start)
    try:
        if output and result.x is None and result.status != Status.INFEASIBLE:
            click.echo(f"No point was found, so {output} was not written.", err=True)
        elif output:
            write_solution(problem, result, output)
    finally:  # neither a full disk nor a closed pipe loses both copies of the result
        click.echo(text)
    sys.exit(_EXIT_CODES.get(result.status, 0))


@main.command()
@click.argument("file", type=_FILE)
@click.option("--json", "as_json", is_flag=True, help="Print the structure as one JSON object.")
@click.option(
    "--plot", type=_FILE, callback=_target, help="Draw the matrix into a .png, .svg or .pdf file."
)
@_dec_option
def analyze(file: Path, as_json: bool, plot: Path | None, dec: Path | None) -> None:
    """Show the block structure that solve would use.

    \b
    Examples:
      graverfold analyze model.mps
      graverfold analyze model.lp --dec model.dec --plot blocks.png
    """
    problem, given = _load(file, dec, plot)
    structure = graverfold.analyze(problem, structure=given)
    click.echo(json.dumps(structure.summary()) if as_json else str(structure))
    if plot:
        draw(structure, plot)
