"""The keys that say how to read a file."""

from typing import ClassVar, Literal

from pydantic import Field

from cea_engine.core.spec import Label, Section

MissingCovariates = Literal["stop", "exclude", "impute"]


class FileSection(Section):
    """Names a file. The other keys are needed only where the file itself is ambiguous."""

    FILE_KEYS: ClassVar[tuple[str, ...]] = ("file",)

    file: str = Field("", max_length=1000)
    sheet: Label | None = None
    encoding: str | None = None
    delimiter: str | None = Field(None, min_length=1, max_length=1)
    header_row: int | None = Field(None, ge=1)
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    missing_values: list[Label] = []


class PatientSection(FileSection):
    """What patient files of every kind have."""

    treatment: Label
    control: Label
    labels: dict[str, str] = {}
    id: Label | None = None
    covariates: list[Label] = []
    categorical: list[Label] = []
    unused: list[Label] = []  # columns that the analyst knows to have no role
