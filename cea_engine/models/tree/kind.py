"""Reads, runs and registers decision trees."""

from dataclasses import dataclass

from cea_engine.cohort.cautions import general_cautions, state_cautions
from cea_engine.cohort.exhibits import by_cohort_exhibit, input_exhibits
from cea_engine.cohort.findings import severity_exhibits
from cea_engine.cohort.fit import general_methods, simulations
from cea_engine.cohort.people import read_people
from cea_engine.cohort.severity import check_severity, severity
from cea_engine.core.arrays import Arrays
from cea_engine.data.source import Source
from cea_engine.formulas.cautions import check_named_inputs
from cea_engine.formulas.exhibits import model_exhibits, sensitivity_slide
from cea_engine.formulas.sensitivity import BaseCase, base_case, one_way
from cea_engine.inference.monitor import Monitor
from cea_engine.models.registry import Kind
from cea_engine.models.tree.examples import EXAMPLES
from cea_engine.models.tree.findings import TreeFindings
from cea_engine.models.tree.model import TreeModel
from cea_engine.models.tree.spec import TreeAnalysis
from cea_engine.models.tree.spreadsheet import live_workbook
from cea_engine.results.result import Result


@dataclass(frozen=True)
class ReadTree:
    model: TreeModel
    base: BaseCase
    warnings: list[str]


def _read(analysis: TreeAnalysis, source: Source) -> ReadTree:
    warnings = list[str]()
    model = TreeModel(analysis, read_people(analysis, source, warnings))
    model.check_size(analysis.model.draws if model.parameters.distributions else 1)
    check_named_inputs(model)
    check_severity(model)
    base = base_case(model)
    warnings += general_cautions(model, base) + (state_cautions(model, model.structure, base) if model.states else [])
    if any(model.timing.rates) and not model.settings():
        warnings.append("A discount rate is set, but no node has a year, so nothing is discounted.")
    return ReadTree(model, base, warnings)


def _fit(analysis: TreeAnalysis, read: ReadTree, monitor: Monitor, resume: Arrays | None) -> Result:
    model = read.model
    draws, parameters = simulations(model, read.base, monitor)
    monitor.stage("Varying one input at a time")
    findings = TreeFindings(read.base, one_way(model, monitor), people=model.people, severity=severity(model))
    methods = [f"{model.people.cohorts.description()} passes through a decision tree of {len(model.nodes)} nodes."]
    if model.states:
        methods += [
            f"From year {model.begins:g} it moves among {len(model.states)} states.",
            *model.timing.description(),
        ]
    else:
        methods.append(analysis.model.discount.description() if model.settings() else "Nothing is discounted.")
    methods += general_methods(model, len(draws.cost))
    return Result(
        analysis, draws, cautions=list(read.warnings), methods=methods, findings=findings, parameters=parameters
    )


KIND = Kind(
    spec=TreeAnalysis,
    prepare=_read,
    fit=_fit,
    strategies=lambda read: read.base.strategies,
    result_exhibits=severity_exhibits,
    report_exhibits=model_exhibits,
    examples=EXAMPLES,
    for_whom=by_cohort_exhibit,
    sensitivity=sensitivity_slide,
    input_exhibits=input_exhibits,
    live_workbook=live_workbook,
)
