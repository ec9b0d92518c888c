"""The saved form of a decision tree's findings."""

from cea_engine.models.tree.findings import TreeFindings
from cea_engine.runs.saved.model_parts import MODEL_FINDINGS
from cea_engine.runs.saved.schema import record

FINDINGS = record(TreeFindings, **MODEL_FINDINGS)
