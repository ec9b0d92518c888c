"""Simulations made elsewhere have no findings of their own."""

from cea_engine.results.result import Findings
from cea_engine.runs.saved.schema import record

FINDINGS = record(Findings)
