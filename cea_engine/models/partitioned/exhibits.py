"""The candidate curves against the data, what each would conclude, and the cross-checks."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cea_engine.cohort.findings import severity_exhibits
from cea_engine.core.arrays import Floats
from cea_engine.core.formats import number
from cea_engine.curves.candidates import Candidate
from cea_engine.curves.in_use import CurvesInUse
from cea_engine.curves.observed import Observed, observe
from cea_engine.curves.spec import AVERAGE, ENDPOINTS
from cea_engine.curves.splines import TITLES
from cea_engine.curves.times import Digitised
from cea_engine.decision.net_benefit import recommended
from cea_engine.decision.tables import comparison_table, icer_words
from cea_engine.exhibits import Exhibit, viewpoint
from cea_engine.exhibits.figures import theme
from cea_engine.exhibits.figures.decision import Viewpoint
from cea_engine.exhibits.figures.theme import NEUTRAL, Style, Trace, axis, figure, line, panels, plain
from cea_engine.formulas.exhibits import model_exhibits
from cea_engine.models.partitioned.catalogue import EndpointFits
from cea_engine.models.partitioned.findings import PartitionedFindings
from cea_engine.models.partitioned.model import PartitionedModel
from cea_engine.models.partitioned.reading import ReadCurves, population_cumulative
from cea_engine.models.partitioned.spec import PartitionedAnalysis
from cea_engine.results.result import Result

POINTS, DOUBTFUL = 120, 0.05
PAIRED = "\u202f/\u202f"  # spaces that do not break
OBSERVED, PLAUSIBLE, OTHERS, IN_USE = (Style(at).colour for at in (1, 0, -1, 2))


@dataclass(frozen=True)
class Choice:
    """One endpoint's candidates, as the model would use them."""

    endpoint: str
    fits: EndpointFits
    model: PartitionedModel
    curves: CurvesInUse
    view: Viewpoint

    @property
    def working(self) -> list[Candidate]:
        return [each for each in self.fits.candidates if not each.problem]

    def cumulative(self, candidate: Candidate | None, arm: int, years: Floats) -> Floats:
        """Of a candidate, or of the curve in use, with population mortality as chosen but before any waning."""
        curves = self.curves.with_only(self.endpoint, candidate) if candidate else self.curves
        own, how = (
            curves.cumulative(self.endpoint, arm, years, None)[:, 0],
            self.model.analysis.curves.population_mortality,
        )
        if not how:
            return own
        steps = np.diff([own, population_cumulative(self.model.people, years)])
        return np.append(0.0, np.cumsum(steps.max(axis=0) if how == "floor" else steps.sum(axis=0)))

    def _lines(self, arm: int, years: Floats, shown: Callable[[Floats], tuple[Floats, Floats]]) -> list[Trace]:
        traces, named = [], set()
        for each in sorted(self.working, key=lambda each: each.weight > 0):
            group = "Plausible" if each.weight else "Other fits"
            style = {
                "color": theme.faded(PLAUSIBLE if each.weight else OTHERS, 0.65),
                "width": 1.2,
                "dash": "solid" if each.weight else "dot",
            }
            hover = f"{plain(TITLES[each.family])}<extra></extra>"
            traces.append(
                line(
                    *shown(self.cumulative(each, arm, years)),
                    group,
                    style,
                    showlegend=group not in named,
                    hovertemplate=hover,
                )
            )
            named.add(group)
        return [
            *traces,
            line(*shown(self.cumulative(None, arm, years)), "In use", {"color": IN_USE, "width": 3.5, "dash": "dash"}),
        ]

    def survival_exhibit(self, *, to_horizon: bool) -> Exhibit:
        end, cells = (
            self.model.timing.years[-1] if to_horizon else max(each.years[-1] for each in self.fits.observed) or 1.0,
            [],
        )
        years = np.linspace(0, end, POINTS + 1)
        for arm, (name, seen) in enumerate(zip(self.curves.arms, self.fits.observed, strict=True)):
            traces = [
                *self._lines(arm, years, lambda hazard: (years, np.exp(-hazard))),
                _kaplan_meier(seen, "Kaplan–Meier", OBSERVED),
            ]
            cells.append(
                (traces, axis(f"Years: {name}", range=[0, end]), theme.probability_axis(ENDPOINTS[self.endpoint]))
            )
        title = f"{ENDPOINTS[self.endpoint]}: {'out to the horizon' if to_horizon else 'fits to the data'}"
        caption = (
            "Curves that agree within the data can part beyond it."
            if to_horizon
            else "Hover over a curve for its name."
        )
        return Exhibit(title, caption, [panels(cells, row_height=290)])

    def hazard_exhibit(self) -> Exhibit:
        years, cells = np.linspace(0, self.model.timing.years[-1], 2 * POINTS + 1), []

        def rates(cumulative: Floats) -> tuple[Floats, Floats]:
            return (years[1:] + years[:-1]) / 2, np.where((steps := np.diff(cumulative)) > 0, steps, np.nan) / years[1]

        people = self.model.people
        has_ages = people.mortality is not None and people.cohorts.ages.min() >= people.mortality.ages[0]
        top = 2 * max(each.hazard.max(initial=1e-3) for each in self.fits.observed)
        for arm, (name, seen) in enumerate(zip(self.curves.arms, self.fits.observed, strict=True)):
            traces = [
                *self._lines(arm, years, rates),
                line(seen.hazard_years, seen.hazard, "Smoothed from the data", {"color": OBSERVED, "width": 3}),
            ]
            if has_ages:
                traces.append(line(*rates(population_cumulative(people, years)), "General population", Style(3).line()))
            cells.append(
                (
                    traces,
                    axis(f"Years: {name}"),
                    axis("Events a year", type="log", range=np.log10([top / 300, 5 * top]).tolist(), dtick=1),
                )
            )
        caption = "No hazard of death should fall below the general population's" + (
            "." if has_ages else "; give a life table and an age to see it."
        )
        return Exhibit(f"{ENDPOINTS[self.endpoint]}: hazards", caption, [panels(cells, row_height=290)])

    def proportionality_exhibit(self) -> Exhibit:
        traces, sentences = [], []
        for arm, (name, seen) in enumerate(zip(self.curves.arms, self.fits.observed, strict=True)):
            kept = (seen.survival > 0) & (seen.survival < 1) & (seen.years > 0)
            traces.append(line(seen.years[kept], -np.log(seen.survival[kept]), name, Style(arm).line(shape="hv")))
        for name, test in zip(self.curves.arms[1:], self.fits.proportional, strict=True):
            if test:
                verdict = (
                    "evidence that it changes over time"
                    if test.p_value < DOUBTFUL
                    else "no clear evidence that it changes within the data"
                )
                sentences.append(
                    f"{name} has a hazard ratio of {test.ratio:.2f} ({test.lower:.2f} to {test.upper:.2f}), with "
                    f"{verdict} (p {'< 0.001' if test.p_value < 0.001 else f'= {test.p_value:.2g}'})."
                )
        caption = " ".join([*sentences, "Parallel lines mean proportional hazards, and straight ones a Weibull."])
        ticks = {"type": "log", "dtick": "D2", "tickformat": "~g"}
        return Exhibit(
            f"{ENDPOINTS[self.endpoint]}: are the hazards proportional?",
            caption,
            [figure(traces, axis("Years", **ticks), axis("Cumulative hazard", **ticks), showlegend=True, height=340)],
        )

    def table_exhibit(self) -> Exhibit:
        horizon, view, rows = self.model.timing.years[-1], self.view, []
        landmarks = [year for year in (5, 10, 20) if year < horizon] or [horizon / 2]
        years = np.union1d(np.linspace(0, horizon, POINTS + 1), landmarks)
        used = {each.candidate.family: each.candidate.weight for each in self.curves.members[self.endpoint]}

        def outcome(name: str) -> dict[str, str]:
            draws = self.model.unit.draws(self.model.strategies, self.fits.totals[name]).versus(
                view.draws.strategies[0]
            )
            return (
                {
                    f"ICER, {view.rival}": icer_words(
                        draws, draws.strategies.index(view.rival), view.currency
                    ).partition(" per ")[0]
                }
                if view.others
                else {}
            )

        def beyond(candidate: Candidate | None) -> dict[str, str]:
            curves = [np.exp(-self.cumulative(candidate, arm, years)) for arm in range(len(self.curves.arms))]
            at = {
                f"At {year:g} years": PAIRED.join(f"{np.interp(year, years, own):.0%}" for own in curves)
                for year in landmarks
            }
            return at | {"Mean years": PAIRED.join(number(float(np.trapezoid(own, years)), like=1) for own in curves)}

        for each in sorted(self.fits.candidates, key=lambda each: (bool(each.problem), each.aic)):
            row = {"Curve": TITLES[each.family], "Weight": f"{used[each.family]:.0%}" if each.family in used else ""}
            if each.parameters:
                row |= {"AIC": f"{each.aic:,.1f}", "BIC": f"{each.bic(self.fits.patients):,.1f}"}
            note = f"Failed: {each.problem}." if each.problem else f"Left out: {each.doubt}." * bool(each.doubt)
            rows.append(row | ({} if each.problem else beyond(each) | outcome(each.family)) | {"Note": note})
        if len(used) > 1:
            rows.insert(
                0,
                {"Curve": "Average of the plausible", "Weight": "", "AIC": "", "BIC": ""}
                | beyond(None)
                | outcome(AVERAGE),
            )
        table = pd.DataFrame(rows).fillna("")
        caption = (
            f"Pairs are {' / '.join(self.curves.arms)}. A lower AIC or BIC is a closer fit, and says little about the "
            "tail. Each cost per unit of health (ICER) has the other endpoints as they are now."
        )
        return Exhibit(
            f"{ENDPOINTS[self.endpoint]}: what each curve implies",
            caption,
            tables=[table[[*table.columns.drop("Note"), "Note"]]],
        )


def _kaplan_meier(seen: Observed, name: str, colour: str) -> Trace:
    return line(seen.years, seen.survival, name, {"color": colour, "width": 2.5, "shape": "hv"})


def observed_exhibit(endpoint: str, arms: list[str], observed: list[Observed], digitised: list[Digitised]) -> Exhibit:
    traces = [
        line(seen.years, seen.survival, name, Style(arm).line(shape="hv"))
        for arm, (name, seen) in enumerate(zip(arms, observed, strict=True))
    ]
    traces += [
        theme.points(own.years, own.survival, "As published", {"color": NEUTRAL, "size": 5}, showlegend=not arm)
        for arm, own in enumerate(digitised)
    ]
    table = pd.DataFrame(
        {
            "Arm": arms,
            "Patients": [f"{each.patients:,}" for each in observed],
            "Events": [f"{each.events:,}" for each in observed],
        }
    )
    table["Median (years)"] = [
        number(each.years[np.argmax(each.survival <= 0.5)]) if (each.survival <= 0.5).any() else "not reached"
        for each in observed
    ]
    caption = (
        "Lines are the rebuilt patients' curves, and should pass through the published points."
        if digitised
        else "Kaplan–Meier curves."
    )
    return Exhibit(
        ENDPOINTS[endpoint],
        caption,
        [figure(traces, axis("Years"), theme.probability_axis(ENDPOINTS[endpoint]), showlegend=True, height=340)],
        [table],
    )


def data_exhibits(analysis: PartitionedAnalysis, read: ReadCurves) -> list[Exhibit]:
    arms = read.evidence.arms
    return [
        observed_exhibit(
            name,
            arms,
            [observe(times.keep(times.arm == arm)) for arm in range(len(arms))],
            read.evidence.digitised.get(name, []),
        )
        for name, times in read.times.items()
    ]


def _three_state_exhibits(result: Result) -> list[Exhibit]:
    found, view = PartitionedFindings.of(result), viewpoint(result)
    if found.three_states is None or not view.others:
        return []
    runs = {
        "Partitioned survival": found.base.draws.versus(view.draws.strategies[0]),
        "Three-state transitions": found.compared(result, found.three_states),
    }
    tables = [comparison_table(draws, view.wtp, view.currency) for draws in runs.values()]
    for table, name in zip(tables, runs, strict=True):
        table.insert(0, "Model", name)
    caption = (
        "The same patients and economics, in the base case. The second fits progression, death before it and survival "
        "after it, and derives overall survival. A large difference means that the structure matters."
    )
    differ = len({tuple(recommended(draws, view.wtp)) for draws in runs.values()}) > 1
    return [
        Exhibit(
            "A cross-check of the structure",
            caption,
            tables=[pd.concat(tables)],
            warnings=["The two structures favour different strategies."] * differ,
        )
    ]


def result_exhibits(result: Result) -> list[Exhibit]:
    return [*severity_exhibits(result), *_three_state_exhibits(result)]


def choices_in(result: Result) -> list[Choice]:
    found = PartitionedFindings.of(result)
    model = found.model(result)
    assert isinstance(model, PartitionedModel)
    return [Choice(name, own, model, found.curves, viewpoint(result)) for name, own in found.fits.items()]


def report_exhibits(result: Result) -> list[Exhibit]:
    shown = []
    for choice in choices_in(result):
        if choice.fits.digitised:
            shown.append(
                observed_exhibit(choice.endpoint, choice.curves.arms, choice.fits.observed, choice.fits.digitised)
            )
        shown += [
            choice.survival_exhibit(to_horizon=False),
            choice.survival_exhibit(to_horizon=True),
            choice.hazard_exhibit(),
            choice.proportionality_exhibit(),
            choice.table_exhibit(),
        ]
    return shown + model_exhibits(result)
