"""What a fit leaves behind."""

from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd

from cea_engine.core.arrays import Floats
from cea_engine.core.spec import Analysis
from cea_engine.data.source import LeftOut
from cea_engine.decision.bootstrap import BootstrapEstimate
from cea_engine.decision.draws import Draws
from cea_engine.decision.opinions import Opinions
from cea_engine.decision.price import Price
from cea_engine.decision.research import Research
from cea_engine.decision.statements import answer
from cea_engine.decision.summary import summarise
from cea_engine.inference.diagnostics import ESS_TARGET, RHAT_LIMIT, Diagnostics, Sampling
from cea_engine.results.patient_level import PatientLevel


@dataclass(frozen=True)
class Findings:
    """What a kind of analysis finds besides the draws. Each kind has a subclass, with no patient's row."""

    @classmethod
    def of(cls, result: "Result") -> Self:
        assert isinstance(result.findings, cls)
        return result.findings

    def topics(self) -> set[str]:
        """What there is to show, by the names that pages ask for."""
        return set()

    def summary(self, result: "Result", wtp: float) -> dict[str, Any]:
        """Its fields of the JSON summary."""
        return {}

    def stored_summary(self, result: "Result", wtp: float) -> dict[str, Any]:
        """Those of them that need nothing to be run."""
        return self.summary(result, wtp)

    def for_whom(self, result: "Result") -> str:
        return ""

    def fragility(self, result: "Result", wtp: float) -> list[str]:
        return []

    def price(self, result: "Result", strategy: str) -> Price | None:
        """If the analysis knows better than a sum for each patient."""
        return None

    def basis(self, result: "Result") -> tuple[str, str]:
        """The horizon and the discounting, in words, where they are known."""
        return "", ""


@dataclass(frozen=True)
class DataSummary:
    """Tables about the data, kept because a report may be made where the data are not."""

    title: str
    caption: str
    tables: list[pd.DataFrame]


@dataclass(frozen=True)
class Result:
    analysis: Analysis
    draws: Draws
    diagnostics: Diagnostics = field(default_factory=lambda: Diagnostics({}, {}))
    chains: int = 1
    patients: int | None = None
    cautions: list[str] = field(default_factory=list)
    methods: list[str] = field(default_factory=list)
    findings: Findings = Findings()
    sampling: Sampling | None = None
    parameters: dict[str, Floats] = field(default_factory=dict)  # the draws of the model's inputs
    data_summaries: list[DataSummary] = field(default_factory=list)
    patient_level: PatientLevel = field(default_factory=PatientLevel)
    conventional: list[BootstrapEstimate] = field(default_factory=list)
    reading: list[str] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    fingerprint: str = ""
    version: str = ""
    seconds: float = 0.0
    opinions: Opinions | None = None  # `draws` are those of the one that leads
    smallest_group: int = 0  # if the disclosure rule has been applied: its k, and what it changed, by exhibit
    coarsened: dict[str, str] = field(default_factory=dict)

    @property
    def disclosure(self) -> str:
        return (
            f"Nothing here describes fewer than {self.smallest_group} patients. Where that took rounding or pooling, a "
            "note says so. The answer and its draws are unchanged."
        ) * bool(self.smallest_group)

    @property
    def compared(self) -> Draws:
        """The draws against the comparator of [decision], if it names one."""
        comparator = self.analysis.decision.comparator
        return self.draws.versus(comparator) if comparator in self.draws.strategies else self.draws

    @property
    def convergence_warning(self) -> str | None:
        if self.diagnostics.converged:
            return None
        return (
            f"Not converged: R-hat is {self.diagnostics.rhat_max:.3f} (it should be at most {RHAT_LIMIT}) and there "
            f"are {self.diagnostics.ess_min:,.0f} effective draws (at least {ESS_TARGET}). Treat these figures "
            "as provisional, and extend the run."
        )

    @property
    def settled(self) -> bool:
        """The model's chains have converged too, which the answer need not wait for."""
        return self.diagnostics.converged and (self.opinions is None or self.opinions.model.converged)

    def cautions_at(self, wtp: float) -> list[str]:
        differences = self.opinions.warnings(wtp, self.analysis.decision.currency) if self.opinions else []
        return [*differences, *self.cautions]

    def _warnings_at(self, wtp: float) -> list[str]:
        return [*filter(None, [self.convergence_warning]), *self.cautions_at(wtp)]

    @property
    def warnings(self) -> list[str]:
        return self._warnings_at(self.analysis.decision.wtp)

    @property
    def extendable(self) -> bool:
        return self.patient_level.chains is not None

    @property
    def compares(self) -> bool:
        return len(self.draws.strategies) > 1

    @property
    def topics(self) -> set[str]:
        return (
            self.findings.topics() | ({"checks"} if self.sampling else set()) | ({"rivals"} if self.compares else set())
        )

    def research(self, wtp: float | None = None) -> Research:
        wtp = self.analysis.decision.wtp if wtp is None else wtp
        return Research.of(self.draws, wtp, self.parameters or None, self.analysis.value_of_information)

    def price(self, wtp: float | None = None, strategy: str | None = None) -> Price:
        """That of a strategy or, by default, of the best of those after the first."""
        decision = self.analysis.decision
        expected = self.draws.nmb(decision.wtp if wtp is None else wtp).mean(axis=0)
        strategy = strategy or self.draws.strategies[1 + int(expected[1:].argmax())]
        given = decision.prices.get(strategy)
        found = None if given is not None else self.findings.price(self, strategy)
        return found or Price.per_patient(self.draws, strategy, given)

    def by_chain(self, values: Floats) -> Floats:
        """One value a draw, as chain × iteration."""
        return values.reshape(self.chains, -1)

    def answer(self, wtp: float | None = None) -> str:
        decision = self.analysis.decision
        sentence = answer(self.compared, decision.wtp if wtp is None else wtp, decision.currency)
        return sentence if self.diagnostics.converged else f"Provisional, not converged. {sentence}"

    def for_whom(self) -> str:
        """A sentence to follow the answer if it hides groups of patients who fare differently, and otherwise ""."""
        return self.findings.for_whom(self)

    def fragility(self) -> list[str]:
        """Sentences on how little it would take to change the decision."""
        return self.findings.fragility(self, self.analysis.decision.wtp)

    def summary(self, wtp: float | None = None) -> dict[str, Any]:
        """What `cea run --json` prints, at the analysis's willingness to pay or another."""
        wtp = float(self.analysis.decision.wtp if wtp is None else wtp)
        diagnostics = self.diagnostics
        return {
            "kind": self.analysis.kind,
            "answer": self.answer(wtp),
            **({} if self.patients is None else {"patients": self.patients}),
            **summarise(self.compared, wtp),
            **(
                {"value_of_information": self.research(wtp).summary(self.analysis.sampler.seed)}
                if self.draws.uncertain and self.compares
                else {}
            ),
            **({"break_even_price": self.price(wtp).summary(wtp)} if self.compares else {}),
            "diagnostics": {
                "rhat_max": diagnostics.rhat_max,
                "ess_min": diagnostics.ess_min,
                "converged": diagnostics.converged,
                "draws": len(self.draws.cost),
            },
            **(
                {
                    "estimator": self.opinions.leads,
                    "estimators": self.opinions.summary(wtp, self.compared.strategies[0]),
                }
                if self.opinions
                else {}
            ),
            **self.findings.summary(self, wtp),
            **(
                {"conventional": [estimate.summary(wtp) for estimate in self.conventional]} if self.conventional else {}
            ),
            "methods": self.methods,
            "reading": self.reading,
            "left_out": self.left_out,
            **(
                {"disclosure": {"smallest_group": self.smallest_group, "coarsened": self.coarsened}}
                if self.smallest_group
                else {}
            ),
            "warnings": self._warnings_at(wtp),
            "seconds": self.seconds,
        }
