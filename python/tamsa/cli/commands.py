"""The commands: `run`, `template`, `demo`, `doctor`, `info`, `plot`, and one for each operation."""

from __future__ import annotations

import time
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import App, Group, Parameter

from tamsa import __version__, jobs, preview
from tamsa.arrays import one_of
from tamsa.cli import flags
from tamsa.cli.bars import watching
from tamsa.cli.filters import FILTERS
from tamsa.errors import InputError, TamsaError
from tamsa.jobs.jobfile import read_values
from tamsa.jobs.registry import DEMOS, FAMILIES
from tamsa.jobs.validation import validate
from tamsa.parallel import collectively

if TYPE_CHECKING:
    from mpi4py import MPI

_File = Annotated[str, Parameter(allow_leading_hyphen=True)]  # for -
_Reading = Annotated[preview.Reading | None, Parameter(name="*", group="Reading", negative=())]
_View = Annotated[preview.View | None, Parameter(name="*", group="What to draw", negative=())]


def dispatch(words: list[str], comm: MPI.Intracomm | None) -> None:
    """Run the command that `words` give."""
    app = App(
        name="tamsa",
        help="Exploration geophysics, from the field file to the picture of the subsurface.",
        version=f"tamsa {__version__}",
        help_format="plaintext",
    )
    commands = _Commands(comm)
    for name in ("run", "template", "demo", "doctor", "info", "plot"):
        app.command(getattr(commands, name))
    for family, summary in FAMILIES.items():
        group = App(name=family, help=summary)
        app.command(group)
        for name in jobs.operation_names():
            # Only the family that is asked for is imported.
            if words[:1] == [family] and name.startswith(f"{family}."):
                operation = jobs.find_operation(name)
                keys = [flags.OUTPUT, flags.DRY_RUN, *operation.keys.values()]
                function = flags.command(keys, partial(commands.operate, operation))
                group.command(function, name=name.partition(".")[2], help=operation.help)
    filters = Group("Seismic Unix filters", sort_key=1)
    for name, (_, summary) in FILTERS.items():  # only to list them: `main` runs them itself
        app.command(App(name=name, help=summary, group=filters))
    flags.call(app, words)


class _Commands:
    def __init__(self, comm: MPI.Intracomm | None) -> None:
        self._comm = comm
        self._leader = comm is None or comm.rank == 0
        self._ranks = 1 if comm is None else comm.size

    def run(
        self,
        job: Path,
        /,
        *overrides: Annotated[str, Parameter(allow_leading_hyphen=True)],
        output: Path | None = None,
        inputs: Path | None = None,
        dry_run: Annotated[bool, Parameter(negative=())] = False,
    ) -> None:
        """Run a job file.

        Parameters
        ----------
        job
            The job file, in TOML.
        overrides
            Flags of the job's operation, which replace the file's values: --shots ::8
        output
            The folder for the results, in place of the one that the file names.
        inputs
            The folder that holds the job's input files, if not the job file's own.
        dry_run
            Only check the inputs, and estimate memory and time.
        """
        with collectively(self._comm):
            changes = flags.overrides(read_values(job)[0], overrides)
            checked = jobs.read_job(job, output=output, inputs=inputs, overrides=changes)
        self._execute(checked, dry_run)

    def template(self, *operation: str) -> None:
        """Print a commented job file, or list the operations.

        Parameters
        ----------
        operation
            The name of an operation, such as seismic.migrate.
        """
        if operation:
            print(jobs.template(jobs.find_operation(" ".join(operation))), end="")
            return
        for name in jobs.operation_names():
            print(f"{name:20}{jobs.find_operation(name).help.splitlines()[0]}")

    def demo(self, family: str = "seismic", /, *, output: Path = Path("demo")) -> None:
        """Make up a small survey, process it and draw the result.

        Parameters
        ----------
        family
            The method to show.
        output
            The folder for the inputs, the job files and the figure.
        """
        one_of("The demo", family, DEMOS)
        start = time.perf_counter()
        with watching(self._leader, self._ranks) as watch:
            figure = import_module(DEMOS[family]).demonstrate(output, self._comm, watch)
        print(f"Done in {time.perf_counter() - start:.0f} s. Look at {figure}")
        print(f"To migrate again, with any changes: tamsa run {output / 'job.toml'}")

    def doctor(self) -> None:
        """Report the vector level, threads, MPI library and devices, and check that MPI works."""
        from tamsa.cli.doctor import examine

        lines, fault = examine(self._comm)
        _print_table(lines)
        if fault:
            raise TamsaError(fault)

    def info(self, *files: _File, reading: _Reading = None) -> None:
        """Say what files hold.

        Parameters
        ----------
        files
            Any files that tamsa reads. By default, or as -, traces on standard input.
        """
        for number, file in enumerate(files or ["-"]):
            print("\n" * (number > 0) + preview.describe(file, reading))

    def plot(
        self,
        file: _File = "-",
        /,
        *,
        output: Annotated[Path | None, Parameter(alias="-o")] = None,
        view: _View = None,
        reading: _Reading = None,
    ) -> None:
        """Draw a file: traces as wiggles, an image and an f-k spectrum, and a grid in colour.

        Parameters
        ----------
        file
            Any data file that tamsa reads. By default, or as -, traces on standard input.
        output
            The picture: .png, .pdf, .svg, ... By default the file's name and .png, in this folder.
        """
        if self._leader:
            print(preview.plot(file, output, view, reading))

    def operate(self, operation: jobs.Operation[Any], values: dict[str, Any]) -> None:
        with collectively(self._comm):
            output, dry_run = values.pop("output", ""), values.pop("dry_run", False)
            parameters = validate(operation, values, spell=flags.flag)
            if not (output or dry_run):
                raise InputError(f"{operation.name} needs --output, the folder for the results.")
        self._execute(jobs.Job(operation, parameters, Path(output)), dry_run)

    def _execute(self, job: jobs.Job, dry_run: bool) -> None:
        if dry_run:
            _print_table(jobs.dry_run(job, comm=self._comm))
            return
        with watching(self._leader, self._ranks) as watch:
            record = jobs.execute(job, comm=self._comm, watch=watch)
        names = ", ".join([*record["outputs"], "run.json"])
        print(f"Done in {record['seconds']:.1f} s. In {job.output}: {names}")


def _print_table(lines: dict[str, str]) -> None:
    width = max(map(len, lines)) + 2
    for name, text in lines.items():
        print(f"{name:{width}}{text}")
