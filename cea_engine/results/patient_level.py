"""What describes single patients. It is saved only along with the data, and never goes into a report."""

from dataclasses import dataclass

from cea_engine.core.arrays import Arrays, Floats, Ints


@dataclass(frozen=True)
class PatientResults:
    """The model's findings for each patient. `shown` are those who are drawn, and `described` their covariates."""

    row: Ints  # in the file
    ids: list[str] | None
    cluster: Ints  # numbered from 1
    gain: Floats  # draw × patient
    extra_cost: Floats
    shown: Ints
    described: dict[str, list[str]]

    def name(self, patient: int) -> str:
        return f"Patient {self.ids[patient]}" if self.ids else f"Row {self.row[patient]}"


@dataclass(frozen=True)
class PatientLevel:
    results: PatientResults | None = None
    chains: Arrays | None = None  # of a run that may have to be extended; they hold labels and imputed values
