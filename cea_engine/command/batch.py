"""What the command line does with files: runs an analysis, and writes results and examples to a folder."""

import io
import sys
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, TextColumn
from rich.progress import Progress as Bars

from cea_engine import api
from cea_engine.command.terminal import TerminalMonitor
from cea_engine.core import limits
from cea_engine.core.errors import InputError, quoted, suggestion
from cea_engine.data.readers.files import read_bytes
from cea_engine.data.source import path_from
from cea_engine.models.analysis_file import file_keys, validate, write_analysis
from cea_engine.models.registry import KINDS, load_kind
from cea_engine.report.contents import contents_of
from cea_engine.report.disclosure import releasable
from cea_engine.report.files import live_model, result_files
from cea_engine.report.pictures import draw_with_chrome
from cea_engine.report.word import NO_FIGURES, word_report
from cea_engine.results.result import Result
from cea_engine.runs.saved.archive import replacing
from cea_engine.runs.saved.file import EXTENSION, read_saved, write_saved

WRITTEN = (
    "draws.csv",
    "parameters.csv",
    "results.xlsx",
    "model.xlsx",
    "patient-net-benefit.csv",
)  # that could also be inputs


def _write(path: Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


def write_reports(result: Result, folder: Path) -> None:
    for name, content in result_files(result).items():
        _write(folder / name, content())
    if callable(model := live_model(result)):
        _write(folder / "model.xlsx", model())
    elif model:
        print(model, file=sys.stderr)
    contents = contents_of(releasable(result))
    if (pictures := draw_with_chrome(contents.figures())) is None:
        print(f"report.docx: {NO_FIGURES}", file=sys.stderr)
    _write(folder / "report.docx", word_report(contents, pictures))


def _write_results(result: Result, folder: Path, data: dict[str, bytes] | None = None) -> None:
    """What describes single patients is written only along with `data`."""
    with replacing(folder / f"analysis{EXTENSION}") as file:
        write_saved(file, result, data, patient_level=data is not None)
    write_reports(result, folder)
    for name, content in load_kind(result.analysis.kind).downloads(result).items() if data is not None else ():
        _write(folder / name, content())


def open_saved(path: Path) -> Result:
    return read_saved(io.BytesIO(read_bytes(path, limits.UNPACKED_BYTES)), path.name).result


def _input_files(analysis: Path, settings: dict[str, Any], out: Path) -> dict[str, Path]:
    inputs = {section[key]: path_from(analysis.parent, section[key]) for section, key in file_keys(settings)}
    for path in (analysis, *inputs.values()):
        if path.name in WRITTEN and path.resolve().parent == out.resolve():
            raise InputError(f"--out would overwrite the input {path}.", "Choose another folder.")
    return inputs


def run_in_terminal(
    analysis: Path, out: Path | None, earlier: Path | None, with_data: bool, **follow_ups: bool
) -> Result:
    prepared, resume = api.load_and_prepare(analysis), None
    if earlier:
        shorter = open_saved(earlier)
        prepared, resume = api.lengthened(prepared, shorter), shorter.patient_level.chains
    inputs = _input_files(analysis, prepared.analysis.settings(), out) if out else {}
    if out:
        # Before the fit, so that a folder that cannot be written to costs no time.
        _write(out / "analysis-as-run.toml", write_analysis(prepared.analysis).encode())
    console = Console(stderr=True)
    with Bars(
        BarColumn(), TextColumn("{task.description}"), console=console, transient=True, disable=not console.is_terminal
    ) as bars:
        result = api.fit_and_follow_up(prepared, TerminalMonitor(bars), resume, **follow_ups)
    if out:
        _write_results(result, out, {name: read_bytes(path) for name, path in inputs.items()} if with_data else None)
    return result


def write_example(name: str | None, folder: Path) -> str:
    examples = {example.name: example for kind in KINDS for example in load_kind(kind).examples}
    if name is None:
        return "\n".join(f"{key:<22}{example.title}" for key, example in examples.items())
    if name not in examples:
        raise InputError(f"There is no example {quoted(name)}.", suggestion(name, examples))
    files = {f"{name}.toml": write_analysis(validate(examples[name].settings)).encode(), **examples[name].contents()}
    for file, content in files.items():
        if (folder / file).exists() and read_bytes(folder / file) != content:
            raise InputError(f"{folder / file} exists already and differs.", "Choose another folder with --out.")
    for file, content in files.items():
        _write(folder / file, content)
    return f"Wrote {', '.join(files)}. Next: cea run {folder / f'{name}.toml'}"
