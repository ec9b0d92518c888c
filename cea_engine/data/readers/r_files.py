"""R's rds and RData files. Each object and column is converted alone, so that an odd one spoils no other."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from rdata.conversion import DEFAULT_CLASS_MAP, SimpleConverter
from rdata.parser import RObject, RObjectType, parse_data

from cea_engine.core import limits
from cea_engine.core.errors import listing, quoted
from cea_engine.data.readers.workbooks import choose_part
from cea_engine.data.spec import FileSection

DEEPEST_LIST, LAST_SECOND = 3, 1e15
# What BCEA and dampack call the names of a matrix's columns, when they keep them beside it.
COLUMN_NAMES = ("interventions", "strategies", "treats")
MODELS = {
    "lm",
    "glm",
    "coxph",
    "survreg",
    "flexsurvreg",
    "survfit",
    "lme",
    "nls",
}  # their parts are not the user's data


def _floats(values: Any) -> Any:
    return np.ma.filled(np.ma.asarray(values).astype(float), np.nan)


def _as_text_times(seconds: Any, unit: str) -> pd.Series:
    """As text, because an open end such as 9999-12-31 lies beyond pandas's dates."""
    known = np.abs(seconds) < LAST_SECOND
    times = np.where(known, seconds, 0).astype("datetime64[s]").astype(f"datetime64[{unit}]")
    return pd.Series(times.astype(str)).str.replace("T", " ").str.removesuffix(" 00:00:00").mask(~known)


def _haven_labelled(values: Any, attributes: Mapping[str, Any]) -> Any:
    """As R's haven keeps a Stata or SPSS column: labels if every value has one, and otherwise the codes."""
    codes = pd.Series(np.ma.filled(np.ma.asarray(values).astype(object), None)).infer_objects()
    codes = codes.mask(codes.isin(np.asarray(attributes.get("na_values", []))))
    if "na_range" in attributes:
        codes = codes.mask(codes.between(*np.asarray(attributes["na_range"])))
    named = attributes.get("labels")
    names = (
        dict(zip(np.asarray(named).tolist(), named.coords[named.dims[0]].values.tolist(), strict=True))
        if hasattr(named, "coords") and named is not None
        else {}
    )
    return (codes.map(names) if codes.dropna().isin(names).all() else codes).to_numpy()


CONSTRUCTORS: Any = {
    **DEFAULT_CLASS_MAP,
    "Date": lambda days, _: _as_text_times(86_400 * _floats(days), "D"),
    "POSIXct": lambda seconds, _: _as_text_times(_floats(seconds), "s"),
    "haven_labelled": _haven_labelled,
}


def _series(values: Any) -> pd.Series:
    if not isinstance(values, np.ma.MaskedArray):
        return pd.Series(values)
    return pd.Series(pd.array(values.data)).mask(np.ma.getmaskarray(values))


class _Objects:
    def __init__(self, encoding: str) -> None:
        self.convert = SimpleConverter(CONSTRUCTORS, default_encoding=encoding).convert

    def pairs(self, chain: RObject | None) -> dict[str, RObject]:
        """A workspace, or an object's attributes."""
        found = {}
        while chain is not None and chain.info.type == RObjectType.LIST and chain.tag is not None:
            found[str(self.convert(chain.tag))], chain = chain.value
        return found

    def attribute(self, owner: RObject, name: str) -> list[Any]:
        value = self.pairs(owner.attributes).get(name)
        return [] if value is None else list(self.convert(value))

    def members(self, owner: RObject) -> list[tuple[str, RObject]]:
        names = self.attribute(owner, "names") or [""] * len(owner.value)
        return [(str(name or at + 1), member) for at, (name, member) in enumerate(zip(names, owner.value, strict=True))]

    def tables(
        self, siblings: dict[str, RObject], prefix: str = ""
    ) -> Iterator[tuple[str, tuple[RObject, dict[str, RObject]]]]:
        """Each data frame or matrix, by its name in R, with the objects beside it."""
        for name, each in siblings.items():
            is_list = each.info.type == RObjectType.VEC
            classes = set(self.attribute(each, "class")) if is_list else set()
            numbers = each.info.type in (RObjectType.REAL, RObjectType.INT, RObjectType.STR, RObjectType.LGL)
            if "data.frame" in classes or (numbers and len(self.attribute(each, "dim")) == 2):
                yield prefix + name, (each, siblings)
            elif is_list and not classes & MODELS and prefix.count("$") < DEEPEST_LIST:
                yield from self.tables(dict(self.members(each)), f"{prefix}{name}$" if name else "")

    def column(self, stored: RObject) -> pd.Series | None:
        """None unless it has one plain value a row. The result of scale() has, and that of Surv() has not."""
        if stored.info.type == RObjectType.VEC or np.prod(self.attribute(stored, "dim")[1:]) != 1:
            return None
        try:
            values = self.convert(stored)
            values = values.values if hasattr(values, "coords") else values
            return _series(values.reshape(-1) if values.ndim > 1 else values)
        except Exception:  # whatever the converter makes of a class that it does not know
            return None

    def frame(self, stored: RObject) -> tuple[pd.DataFrame, list[str]]:
        columns = [(name, self.column(member)) for name, member in self.members(stored)]
        plain = [column.rename(name) for name, column in columns if column is not None]
        skipped = [name for name, column in columns if column is None]
        return pd.concat(plain, axis=1) if plain else pd.DataFrame(), skipped

    def matrix(self, stored: RObject, siblings: dict[str, RObject], file: str) -> pd.DataFrame:
        rows, width = self.attribute(stored, "dim")
        limits.check_shape(file, rows, width)
        values, dimensions = self.convert(stored), self.pairs(stored.attributes).get("dimnames")
        values = values.values if hasattr(values, "coords") else values
        offers = [*(dimensions.value[1:] if dimensions else []), *filter(None, map(siblings.get, COLUMN_NAMES))]
        named = next((each for each in offers if each.info.type == RObjectType.STR and len(each.value) == width), None)
        names = list(self.convert(named)) if named else [str(at + 1) for at in range(width)]
        return pd.concat([_series(values[:, at]) for at in range(width)], axis=1).set_axis(names, axis=1)


def read_r(
    content: bytes, name: str, options: FileSection, section: str
) -> tuple[pd.DataFrame, str, list[str], list[str]]:
    """The table, what it is, the columns that could not be read, and the names of all the file's tables."""
    single, objects = not content.startswith(b"RD"), _Objects(options.encoding or "utf-8")
    with warnings.catch_warnings(action="ignore"):
        root = parse_data(content, extension=".rds" if single else ".rda").object
        top = {"": root} if single else objects.pairs(root)
        tables = dict(objects.tables(top))
        outermost = [part for part in tables if part in top]
        # The only table that is not inside a list is the data, whatever results lie beside it.
        offered = outermost if len(outermost) == 1 and options.sheet is None else list(tables)
        chosen = "" if "" in tables else choose_part(name, offered, options.sheet, "data frame", section)
        stored, siblings = tables[chosen]
        is_frame = stored.info.type == RObjectType.VEC
        frame, skipped = objects.frame(stored) if is_frame else (objects.matrix(stored, siblings, name), [])
    noun = "data frame" if is_frame else "matrix"
    description = f"The {noun} {quoted(chosen)} of an R file." if chosen else f"An R {noun}."
    others = [other for other in top if not any(part.split("$")[0] == other for part in tables) and other]
    if others:
        description += f" Passed over, as they are not tables: {listing(map(quoted, others))}."
    return frame, description, skipped, list(tables)
