"""`graverfold graver`: Graver bases and circuits, from and to 4ti2's files."""

from __future__ import annotations

import os
import sys
from pathlib import Path

import click
import numpy as np

from graverfold.graver.lifting import Lattice, listed
from graverfold.integers import Ints
from graverfold.io import fourti2


class _LimitReached(click.ClickException):
    exit_code = 3


def _json(fields: dict[str, Ints]) -> str:
    """Written out here, because the json module refuses integers of over 4,300 digits."""

    def array(vectors: Ints) -> str:
        return ", ".join(f"[{row}]" for row in fourti2.spelled_rows(vectors, ", "))

    arrays = ", ".join(f'"{name}": [{array(vectors)}]' for name, vectors in fields.items())
    return '{{"count": {}, "columns": {}, {}}}'.format(*fields["vectors"].shape, arrays)


def _check_target(target: Path, project: fourti2.Project) -> None:
    """Before the work, which may be long."""
    inputs = (project.file(suffix) for suffix in (".mat", ".lat", ".sign", ".lb", ".ub", ".rel"))
    if target.exists() and any(file.exists() and target.samefile(file) for file in inputs):
        raise ValueError(f"{target} is one of the input files")
    if target.is_dir() or not os.access(target if target.exists() else target.parent, os.W_OK):
        raise ValueError(f"cannot write {target}; choose another file with --output")


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--circuits", is_flag=True, help="Compute the circuits, into a .cir file.")
@click.option(
    "--output", "-o", type=click.Path(path_type=Path), help="The file to write; - prints it."
)
@click.option("--time-limit", type=click.FloatRange(min=0), metavar="SECONDS", help="Give up then.")
@click.option("--json", "as_json", is_flag=True, help="Also print the vectors, as JSON.")
@click.option("--quiet", "-q", is_flag=True, help="Show neither progress nor a summary.")
def graver(
    file: Path,
    circuits: bool,
    output: Path | None,
    time_limit: float | None,
    as_json: bool,
    quiet: bool,
) -> None:
    """Compute the Graver basis of a 4ti2 project, into a .gra file beside it.

    FILE is a matrix (.mat), the generators of a lattice (.lat), or the stem of either. Any .sign,
    .lb and .ub files with that stem restrict the vectors.
    """
    try:
        project = fourti2.read_project(file)
        target = output or project.file(".cir" if circuits else ".gra")
        printed = str(target) == "-"
        if not printed:
            _check_target(target, project)
        if circuits and ((project.below > 0) | (project.above > 0)).any():
            raise ValueError("circuits take signs, but no other bounds from .lb and .ub files")
        vectors, free = listed(
            Lattice(project.matrix, project.generated, project.below, project.above, project.free),
            circuits=circuits,
            time_limit=time_limit,
            progress=not quiet and sys.stderr.isatty(),
        )
        if not circuits:  # 4ti2 keeps the free vectors apart for circuits only
            vectors, free = np.vstack([vectors, free]), free[:0]
        if not printed:
            target.write_text(fourti2.matrix_text(vectors))
            if circuits and project.free.any():
                target.with_suffix(".qfree").write_text(fourti2.matrix_text(free))
    except (TimeoutError, MemoryError) as error:
        raise _LimitReached(str(error) or "out of memory") from None
    if as_json:
        click.echo(_json({"vectors": vectors, "free": free}))
    elif printed:
        click.echo(fourti2.matrix_text(vectors), nl=False)
        if len(free):
            click.echo(fourti2.matrix_text(free), nl=False)
    elif not quiet:
        noun = "circuits" if circuits else "Graver elements"
        click.echo(f"{noun}, up to sign: {len(vectors):,}, written to {target}")
