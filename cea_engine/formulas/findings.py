"""What the run of any model written as formulas finds, and what can be asked of it afterwards."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from typing import Any, TypeVar

from cea_engine.core.errors import InputError
from cea_engine.core.spec import Discount
from cea_engine.decision.draws import Draws
from cea_engine.decision.incremental import ratio
from cea_engine.decision.net_benefit import probability_cost_effective, recommended
from cea_engine.decision.price import Price
from cea_engine.formulas.model import SETTINGS, Model
from cea_engine.formulas.price import price_inputs, priced_by
from cea_engine.formulas.sensitivity import BaseCase, OneWay, Threshold, TwoWay, threshold, two_way
from cea_engine.formulas.spec import FormulaAnalysis, Position
from cea_engine.inference.monitor import Monitor
from cea_engine.results.result import Findings, Result

BASE_CASE = "Base case"
SCENARIO_DRAWS, USUAL_THRESHOLDS, MOST_REMEMBERED = 4000, 4, 200
Value = TypeVar("Value")


@dataclass(frozen=True)
class Scenario:
    """`base` is the one run at that position. If the model cannot be run there, `problem` says why."""

    name: str
    changes: Position
    base: Draws | None = None
    simulated: Draws | None = None
    problem: str = ""

    def summary(self, comparator: str, wtp: float) -> dict[str, Any]:
        fields: dict[str, Any] = {"name": self.name, "changes": self.changes}
        if self.base is None:
            return fields | {"problem": self.problem}
        base = self.base.versus(comparator)
        chances = probability_cost_effective(self.simulated.versus(comparator), wtp) if self.simulated else None
        rows = [
            {
                "name": name,
                "cost": float(base.cost[0, at]),
                "effect": float(base.effect[0, at]),
                "nmb": float(base.nmb(wtp)[0, at]),
                "icer": ratio(base, at).icer,
                "p_cost_effective": float(chances[at]) if at and chances is not None else None,
            }
            for at, name in enumerate(base.strategies)
        ]
        return fields | {"best": recommended(base, wtp)[0], "strategies": rows}


@dataclass(frozen=True)
class ModelFindings(Findings):
    """They hold enough to run the model again, so scenarios and thresholds never need its files or a new fit."""

    base: BaseCase
    one_way: OneWay

    def rebuilt(self, analysis: FormulaAnalysis) -> Model | None:
        """None for a result of version 0.1 whose model read files."""
        raise NotImplementedError

    @cached_property
    def _memory(self) -> dict[str, Any]:
        return {}

    def remembered(self, key: object, work_out: Callable[[], Value]) -> Value:
        if (found := self._memory.get(repr(key))) is None:
            if len(self._memory) > MOST_REMEMBERED:
                self._memory.clear()
            found = self._memory[repr(key)] = [work_out()]
        return found[0]

    def model(self, result: Result) -> Model | None:
        analysis = result.analysis
        assert isinstance(analysis, FormulaAnalysis)
        return self.remembered(("model", analysis.inputs), lambda: self.rebuilt(analysis))

    def topics(self) -> set[str]:
        return {"cohort"}

    def influential(self, result: Result, wtp: float) -> list[str]:
        """The inputs of the one-way analysis, most influential first, with the settings last."""
        return sorted(self.one_way.by_influence(wtp, self.base.unit), key=lambda name: name in SETTINGS)

    def _scenario(self, result: Result, model: Model, name: str, changes: Position) -> Scenario:
        try:
            draws = min(len(result.draws.cost), SCENARIO_DRAWS)
            simulated = model.simulated(result.parameters, draws, Monitor(), changes) if changes and draws > 1 else None
            return Scenario(name, changes, model.base_draws(changes), simulated)
        except InputError as error:
            return Scenario(name, changes, problem=str(error))

    def scenarios(self, result: Result) -> list[Scenario]:
        """The base case, then each scenario. Empty if there are none."""
        assert isinstance(result.analysis, FormulaAnalysis)
        if not result.analysis.scenarios or (model := self.model(result)) is None:
            return []
        first = Scenario(BASE_CASE, {}, self.base.draws, result.draws if result.draws.uncertain else None)
        return [first] + [
            self.remembered(("scenario", *named), partial(self._scenario, result, model, *named))
            for named in result.analysis.scenarios.items()
        ]

    def thresholds(self, result: Result, wtp: float) -> list[Threshold]:
        """Of the inputs named, or else of the most influential, with those that a strategy sets first."""
        assert isinstance(result.analysis, FormulaAnalysis)
        if len(self.base.strategies) < 2 or (model := self.model(result)) is None:
            return []
        ranked = [name for name in self.influential(result, wtp) if name in model.inputs and name not in SETTINGS]
        usual = sorted(ranked, key=lambda name: not model.inputs[name].strategy)[:USUAL_THRESHOLDS]
        named = result.analysis.sensitivity.thresholds
        return [
            self.remembered(("threshold", model.inputs[name].label, name, wtp), partial(threshold, model, name, wtp))
            for name in (usual if named is None else named)
            if name in model.inputs
        ]

    def two_way(self, result: Result, wtp: float) -> TwoWay | None:
        assert isinstance(result.analysis, FormulaAnalysis)
        if len(self.base.strategies) < 2 or (model := self.model(result)) is None:
            return None
        names = [
            name
            for name in result.analysis.sensitivity.two_way or self.influential(result, wtp)
            if name in model.inputs
        ]
        if len(set(names[:2])) < 2:
            return None
        labels = [model.inputs[name].label for name in names[:2]]
        return self.remembered(("map", names[:2], labels, wtp), partial(two_way, model, (names[0], names[1]), wtp))

    def price_inputs(self, result: Result, strategy: str) -> list[str]:
        model = self.model(result)
        return self.remembered(("prices", strategy), partial(price_inputs, model, strategy)) if model else []

    def price(self, result: Result, strategy: str) -> Price | None:
        names, wanted, model = (
            self.price_inputs(result, strategy),
            result.analysis.decision.price_input,
            self.model(result),
        )
        if model is None or not names:
            return None
        name = wanted if wanted in names else names[0]
        work_out = partial(priced_by, model, name, strategy, result.draws, result.parameters)
        return self.remembered(("price", strategy, name, model.inputs[name]), work_out)

    def basis(self, result: Result) -> tuple[str, str]:
        model = result.analysis.settings()["model"]
        horizon = f"{self.base.years[-1]:.4g} years" if self.base.states else "Until the tree's last branch"
        return horizon, Discount(**model["discount"]).description()

    def stored_summary(self, result: Result, wtp: float) -> dict[str, Any]:
        base, varied, names = self.base, self.one_way, self.base.strategies
        nmb = varied.nmb(wtp, names.index(result.compared.strategies[0]), base.unit)
        return {
            "base_case": [
                {
                    "name": name,
                    "cost": float(base.discounted.cost[index].sum()),
                    "effect": float(base.discounted.effect[index].sum()),
                    "undiscounted_cost": float(base.undiscounted.cost[index].sum()),
                    "undiscounted_effect": float(base.undiscounted.effect[index].sum()),
                    **(
                        {"cost_categories": {key: float(own[index]) for key, own in base.categories.items()}}
                        if base.categories
                        else {}
                    ),
                }
                for index, name in enumerate(names)
            ],
            "one_way": [
                {"parameter": name, "range": ends.tolist(), "nmb": dict(zip(names, own.T.tolist(), strict=True))}
                for name, ends, own in zip(varied.names, varied.ends, nmb, strict=True)
            ],
        }

    def summary(self, result: Result, wtp: float) -> dict[str, Any]:
        assert isinstance(result.analysis, FormulaAnalysis)
        fields = self.stored_summary(result, wtp) | {
            "scenarios": [each.summary(result.compared.strategies[0], wtp) for each in self.scenarios(result)],
            "thresholds": [
                {"parameter": each.input.name, "base": each.input.base, "switches": list(map(asdict, each.switches))}
                for each in self.thresholds(result, wtp)
            ],
        }
        if result.analysis.sensitivity.two_way and (found := self.two_way(result, wtp)):
            fields["two_way"] = {
                "parameters": [each.name for each in found.inputs],
                "across": found.across.tolist(),
                "up": found.up.tolist(),
                "best": [[self.base.strategies[at] if at >= 0 else None for at in row] for row in found.best],
            }
        return fields
