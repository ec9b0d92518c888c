"""The `cea` command. Everything heavy is imported inside a command, to keep --help quick."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from cea_engine import __version__
from cea_engine.core.errors import InputError

BAD_INPUT, INTERRUPTED = 2, 130


@contextmanager
def _without_tracebacks() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        click.echo("Stopped.", err=True)
        sys.exit(INTERRUPTED)
    except BrokenPipeError:
        raise  # as after `| head`; click ends quietly
    except Exception as error:
        from cea_engine.runs.jobs import as_input_error

        logging.getLogger("cea_engine").addHandler(logging.NullHandler())  # or its log entry would be printed
        click.echo(f"Error: {as_input_error(error)}", err=True)
        sys.exit(1)


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def main() -> None:
    """Bayesian cost-effectiveness analysis, in a browser or from an analysis file."""
    # The matrices are small, and BLAS's idle threads would spin on the cores that the chains need.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")


@main.command()
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option("--port", default=8501, show_default=True, type=click.IntRange(1, 65535))
def serve(host: str, port: int) -> None:
    """Start the dashboard."""
    with _without_tracebacks():
        from cea_engine.command.server import start_server

        start_server(host, port)


JSON_OPTION = click.option("--json", "as_json", is_flag=True, help="Print the summary as one JSON object.")
OUT_OPTION = click.option(
    "--out", type=click.Path(path_type=Path), help="Write the report, workbook, draws and saved analysis here."
)


@main.command()
@click.argument("analysis", type=click.Path(path_type=Path))
@JSON_OPTION
@OUT_OPTION
@click.option("--with-data", is_flag=True, help="With --out: also save the data, and each patient's results.")
@click.option("--conventional", is_flag=True, help="Add the frequentist estimates, with bootstrap intervals.")
@click.option("--compare", is_flag=True, help="Fit and compare all the candidate models of a trial.")
@click.option(
    "--extend", "earlier", type=click.Path(path_type=Path), help="Carry on the chains of a run saved --with-data."
)
def run(
    analysis: Path, as_json: bool, out: Path | None, with_data: bool, earlier: Path | None, **follow_ups: bool
) -> None:
    """Run the analysis file ANALYSIS without a browser."""
    with _without_tracebacks():
        from cea_engine.command.batch import run_in_terminal
        from cea_engine.command.terminal import print_result
        from cea_engine.report.disclosure import for_the_analyst

        result = run_in_terminal(analysis, out, earlier, with_data, **follow_ups)
        print_result(result if with_data else for_the_analyst(result), as_json)


@main.command("open")
@click.argument("saved", type=click.Path(path_type=Path))
@JSON_OPTION
@OUT_OPTION
def open_analysis(saved: Path, as_json: bool, out: Path | None) -> None:
    """Show the saved analysis SAVED, without refitting."""
    with _without_tracebacks():
        from cea_engine.command.batch import open_saved, write_reports
        from cea_engine.command.terminal import print_result
        from cea_engine.report.disclosure import for_the_analyst

        result = open_saved(saved)
        if out:
            write_reports(result, out)
        print_result(for_the_analyst(result), as_json)


@main.command("compile")
def compile_kernels() -> None:
    """Compile the samplers now, so that no run has to wait for it."""
    with _without_tracebacks():
        from cea_engine.models.compilation import compile_here
        from cea_engine.models.registry import KINDS

        for kind in KINDS:
            compile_here(kind)


@main.command()
def doctor() -> None:
    """Check this deployment, and say how to mend it."""
    with _without_tracebacks():
        from cea_engine.command.doctor import examine

        states = []
        for subject, (state, text) in examine():
            click.echo(f"{state.upper():<6}{subject}: {text}")
            states.append(state)
    sys.exit(int("fault" in states))


@main.command()
@click.argument("name", required=False)
@click.option("--out", type=click.Path(path_type=Path), default=".", help="The folder to write into.")
def example(name: str | None, out: Path) -> None:
    """Write a simulated example's analysis file and data, or list the examples."""
    with _without_tracebacks():
        from cea_engine.command.batch import write_example

        click.echo(write_example(name, out))
