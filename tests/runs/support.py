"""Workspaces for the tests of runs."""

from cea_engine.runs import lookup, named_analysis
from cea_engine.runs.drafts import Draft
from cea_engine.runs.lookup import find_workspace, new_workspace
from tests.support import SURVIVAL, patients


def filled(settings=SURVIVAL):
    """A new workspace, and an analysis in it that is ready to run."""
    workspace = new_workspace()
    work = workspace.begin(Draft(settings))
    work.attach("data", "patients.csv", patients().to_csv(index=False).encode())
    return workspace, work


def finished(work):
    assert work.job.wait(240)
    assert (work.job.status, work.job.error) == ("done", None)
    return work.result(next(run for run in work.runs if run.number == work.last_kept))


def after_a_restart(workspace):
    lookup._OPEN.clear()
    named_analysis.RESULTS.drop(lambda key: True)
    return find_workspace(workspace.id)
