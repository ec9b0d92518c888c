"""Progress and results in a terminal."""

import json
import sys
import time

import pandas as pd
from rich.console import Console
from rich.progress import Progress as Bars
from rich.table import Table
from rich.text import Text

from cea_engine.decision.tables import comparison_table, conventional_table, opinions_table, strategy_table
from cea_engine.formulas.exhibits import scenario_table
from cea_engine.formulas.findings import ModelFindings
from cea_engine.inference.monitor import Monitor, Progress
from cea_engine.results.result import Result

LOG_SECONDS = 5
PROVISIONAL = "The answer has converged. The model alone has not, so its figures are provisional; {} waits for it."


class TerminalMonitor(Monitor):
    """A live bar in a terminal, and a line now and then in a log."""

    def __init__(self, bars: Bars) -> None:
        self.bars, self.task, self.logged = bars, bars.add_task("", total=None), time.monotonic()

    def stage(self, description: str) -> None:
        self.bars.console.print(f"{description}…", markup=False, highlight=False)
        self.bars.reset(self.task, description="")

    def fraction(self, done: float) -> None:
        self.bars.update(self.task, completed=done, total=1)

    def progress(self, progress: Progress) -> None:
        words = f"{min(progress.done):,} of {progress.planned:,} iterations"
        if progress.diagnostics and progress.diagnostics.rhat:
            words += f", R-hat {progress.diagnostics.rhat_max:.3f}, ESS {progress.diagnostics.ess_min:,.0f}"
        self.bars.update(self.task, description=words, completed=min(progress.done), total=progress.planned)
        if not self.bars.console.is_terminal and time.monotonic() - self.logged > LOG_SECONDS:
            self.logged = time.monotonic()
            print(words, file=sys.stderr)


def _sideways(table: pd.DataFrame) -> Table:
    """One column a row of the table, which suits a narrow terminal."""
    drawn = Table()
    for cell in ("", *table.iloc[:, 0]):
        drawn.add_column(Text(str(cell)))
    for name, column in list(table.items())[1:]:
        drawn.add_row(*(Text(str(cell)) for cell in (name, *column)))
    return drawn


def print_result(result: Result, as_json: bool) -> None:
    if as_json:
        print(json.dumps(result.summary(), indent=2, allow_nan=False))
        return
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    console, decision = Console(highlight=False, markup=False, emoji=False), result.analysis.decision
    arguments = result.compared, decision.wtp, decision.currency
    console.print(f"{result.answer()} {result.for_whom()}".strip(), style="bold", soft_wrap=True)
    for sentence in result.fragility():
        console.print(sentence, soft_wrap=True)
    if result.compares:
        console.print(result.price().sentence(decision.wtp, decision.currency), soft_wrap=True)
        console.print(_sideways(comparison_table(*arguments)))
    console.print(_sideways(strategy_table(*arguments)))
    if isinstance(result.findings, ModelFindings) and (scenarios := result.findings.scenarios(result)):
        console.print(_sideways(scenario_table(scenarios, result).drop(columns="Changes")))
    if result.opinions:
        comparator = result.compared.strategies[0]
        console.print(_sideways(opinions_table(result.opinions, comparator, decision.wtp, decision.currency)))
    if result.conventional:
        console.print(_sideways(conventional_table(result.conventional, *arguments)))
    for sentence in (*result.reading, *result.methods):
        console.print(sentence, soft_wrap=True)
    if result.diagnostics.converged and not result.settled:
        key = next((key for key in type(result.analysis.sampler).model_fields if key.startswith("wait")), "")
        console.print(PROVISIONAL.format(f"{key} = true in [sampler]"), soft_wrap=True)
    for warning in dict.fromkeys([*result.warnings, *(each.caution for each in result.conventional if each.caution)]):
        console.print(f"Warning: {warning}", style="yellow", soft_wrap=True)
