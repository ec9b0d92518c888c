"""What further research on one result would be worth, as its analysis file asks."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from cea_engine.core.arrays import Floats
from cea_engine.core.errors import InputError, Setting, listing, quoted, suggestion
from cea_engine.core.spec import Information, Study
from cea_engine.decision.draws import Draws
from cea_engine.decision.information import Value, partial_value, people_affected, sample_value
from cea_engine.decision.net_benefit import evpi

MOST_DRAWS, FEWEST_DRAWS = 20_000, 50


@dataclass(frozen=True)
class Research:
    draws: Draws
    wtp: float
    parameters: dict[str, Floats]
    constant: list[str]
    settings: Information

    @classmethod
    def of(cls, draws: Draws, wtp: float, parameters: dict[str, Floats] | None, settings: Information) -> "Research":
        """Without parameters of its own, a result's unknowns are its differences in cost and effect."""
        if parameters is None:
            parameters = {}
            for index, name in enumerate(draws.strategies[1:], 1):
                suffix = f": {name}" if len(draws.strategies) > 2 else ""
                parameters |= {
                    f"Extra cost{suffix}": draws.extra_cost[:, index],
                    f"{draws.gain_label}{suffix}": draws.gain[:, index],
                }
        constant = [name for name, values in parameters.items() if np.ptp(values) <= 1e-12 * np.abs(values).max()]
        spacing = -(-len(draws.cost) // MOST_DRAWS)
        varying = {
            name: values[::spacing]
            for name, values in parameters.items()
            if name not in constant and len(values) >= FEWEST_DRAWS
        }
        return cls(draws, wtp, varying, constant, settings)

    @property
    def evpi(self) -> float:
        return float(evpi(self.draws, np.array([self.wtp]))[0])

    @property
    def people(self) -> float | None:
        chosen = self.settings
        return people_affected(chosen.population, chosen.years, chosen.discount) if chosen.population else None

    def _columns(self, names: list[str]) -> Floats:
        for name in names:
            if name not in self.parameters and name not in self.constant:
                raise InputError(
                    f"[value_of_information]: there is no parameter {quoted(name)}.", suggestion(name, self.parameters)
                )
        if not (varying := [self.parameters[name] for name in names if name in self.parameters]):
            raise InputError(
                f"[value_of_information]: {listing(map(quoted, names)) or 'the group'} does not vary, so there is "
                "nothing to learn."
            )
        return np.column_stack(varying)

    def _nmb(self) -> Floats:
        return self.draws.thinned(MOST_DRAWS).nmb(self.wtp)

    def evppi(self, groups: dict[str, list[str]]) -> dict[str, Value]:
        """Highest first."""
        nmb, ceiling = self._nmb(), self.evpi
        found = {label: partial_value(nmb, self._columns(names)) for label, names in groups.items()}
        ranked = sorted(found, key=lambda label: -found[label].value)
        return {label: Value(min(found[label].value, ceiling), found[label].se) for label in ranked}

    def each(self) -> dict[str, Value]:
        return self.evppi({name: [name] for name in self.parameters})

    def evsi(self, study: Study, seed: int) -> list[Value]:
        values = self._columns([study.parameter])[:, 0]
        if study.patient_sd is None and not ((values >= 0) & (values <= 1)).all():
            raise InputError(
                f"{quoted(study.parameter)} is not a proportion.",
                (
                    "Give the SD of one patient's measurement of it, as ",
                    Setting("value_of_information.study.patient_sd"),
                    ".",
                ),
            )
        return sample_value(self._nmb(), values, study.sizes, study.patient_sd, seed)

    def summary(self, seed: int) -> dict[str, Any]:
        def rows(values: dict[str, Value]) -> list[dict[str, Any]]:
            return [{"name": name, **asdict(value)} for name, value in values.items()]

        study = self.settings.study
        return {
            "population_evpi": self.people and self.people * self.evpi,
            "evppi": rows(self.each()),
            "groups": rows(self.evppi(self.settings.groups)),
            "constant_parameters": self.constant,
            "evsi": [
                {"size": size, **asdict(value)} for size, value in zip(study.sizes, self.evsi(study, seed), strict=True)
            ]
            if study
            else [],
        }
