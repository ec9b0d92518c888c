"""Puts the sheets together, with the results at the front beside the dashboard's own."""

from collections.abc import Callable

from cea_engine.cohort.findings import TimedFindings
from cea_engine.cohort.model import TimedModel
from cea_engine.cohort.spreadsheet.book import MOST_CELLS, MOST_COLUMNS, SHRINK, Book, Live, Sheet, check_length
from cea_engine.cohort.spreadsheet.tables import Given
from cea_engine.cohort.spreadsheet.trace import NOUNS, Trace
from cea_engine.core.errors import InputError
from cea_engine.core.formats import capital, in_currency
from cea_engine.formulas.model import COST, EFFECT
from cea_engine.results.result import Result

NOTES = (
    "Every black number is a formula. Blue ones on yellow are given, and may be changed.",
    "Inputs holds the named inputs, at their base-case values. Workings holds what follows from them and does not "
    "change with time. Each strategy's own sheet has a row for each cohort and cycle.",
    "The number of cycles, the counting rule and the structure are fixed. The shares of a Dirichlet distribution do "
    "not follow one another here, so keep their sum at 1.",
    "This is one run. The report's figures are means over simulations, and so differ a little.",
    "If the cells are empty, enable editing so that the formulas are worked out.",
)


class Workbook:
    """A kind fills each of `traces`, and then asks for `maker`."""

    def __init__(self, result: Result) -> None:
        self.result, self.book, model = result, Book(), TimedFindings.of(result).model(result)
        if not isinstance(model, TimedModel):
            raise InputError("It was saved by an earlier version, without the tables that it read.", "Run it again.")
        self.model, self.front = model, self.book.sheet("Results", [], [34])
        self.given = Given(self.book, model, result.analysis.decision.wtp)
        self.workings = self.book.sheet("Workings", ["What", *model.strategies], [64])
        self.traces = [Trace(self.given, self.workings, strategy) for strategy in model.parameters.strategies]

    def _results(self, sheet: Sheet) -> None:
        base, currency = TimedFindings.of(self.result).base.draws, self.result.analysis.decision.currency
        cost, effect, sign = in_currency("Cost", currency), capital(base.units), "" if base.higher_is_better else "-"
        first = 2 + base.strategies.index(self.result.compared.strategies[0])
        sheet.rows = [[
            "Strategy", cost, effect, "Extra cost", base.gain_label, f"Cost per {base.unit} (ICER)", "Net benefit",
            f"The dashboard's: {cost}", f"The dashboard's: {effect}", "Do they agree?",
        ]]  # fmt: skip
        for at, trace in enumerate(self.traces):
            row = at + 2
            totals = [
                trace.put(f"Total {noun.lower()}", "+".join(["0", *trace.parts[kind]]).removeprefix("0+"))
                for kind, noun in NOUNS.items()
            ]
            formulas = (
                totals[COST],
                totals[EFFECT],
                f"B{row}-B${first}",
                f"{sign}(C{row}-C${first})",
                f'IF(D{row}*E{row}>0,D{row}/E{row},IF(AND(D{row}=0,E{row}=0),"",IF(E{row}>D{row},"dominant","dominated")))',
                f"wtp*E{row}-D{row}",
            )
            agree = f'IF(AND(ABS(B{row}-H{row})<=ABS(H{row})/1000,ABS(C{row}-I{row})<=ABS(I{row})/1000),"yes","no")'
            sheet.add(trace.strategy.name, *map(Live, formulas), base.cost[0, at], base.effect[0, at], Live(agree))
        sheet.add()
        for note in (self.result.analysis.title, *self.model.timing.description() * bool(self.model.states), *NOTES):
            sheet.add(note)

    def maker(self) -> Callable[[], bytes]:
        """The checks are made now, and the file only if it is wanted."""
        self._results(self.front)
        columns = [column for trace in self.traces for column in trace.columns]
        cells = len(columns) * len(self.model.cohort_names) * (self.model.timing.cycles + 1)
        if cells > MOST_CELLS or max(len(trace.columns) for trace in self.traces) > MOST_COLUMNS:
            raise InputError(
                f"It would need {cells:,} formulas, which is more than a spreadsheet handles well.", SHRINK
            )
        for column in columns:
            for formula in (column.formula, column.first):
                check_length(column.heading, formula if isinstance(formula, str) else "")

        def content() -> bytes:
            for trace in self.traces:
                trace.write()
            return self.book.content()

        return content
