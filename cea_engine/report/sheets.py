"""What a sheet of the workbook is made of."""

from typing import Any

MONEY, AMOUNT, SHARE, PLAIN = "#,##0.00", "0.0000###", "0.0%", "General"
Sheet = dict[str, tuple[Any, str]]  # heading: (values, number format)
ENDS = {"mean": "mean", "sd": "SD", "lower": "2.5%", "upper": "97.5%"}


def estimates(rows: list[dict[str, Any]], key: str, title: str, style: str) -> Sheet:
    return {f"{title}, {words}": ([row[key][end] for row in rows], style) for end, words in ENDS.items()}


def column(rows: list[dict[str, Any]], key: str, style: str = PLAIN) -> tuple[list[Any], str]:
    return [row[key] for row in rows], style
