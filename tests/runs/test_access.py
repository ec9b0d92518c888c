import json
import os
import time

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from cea_engine import InputError
from cea_engine.core import settings
from cea_engine.runs.access import audit, sign_ins
from cea_engine.runs.access.links import find_link, share
from cea_engine.runs.access.users import check_admitted, workspace_id
from cea_engine.runs.access.viewing import open_link
from cea_engine.runs.drafts import Draft
from cea_engine.runs.launch import start_run
from cea_engine.runs.lookup import find_workspace, new_workspace, remove_expired
from cea_engine.runs.trimming import keep_used_columns, spare_columns
from tests.runs.support import after_a_restart, filled, finished
from tests.support import SURVIVAL, changed, patients

ISSUER = "https://provider.invalid"


def test_a_sign_in_ends_when_idle_when_old_and_when_ended(data_folder, monkeypatch):
    key, began = sign_ins.sign_in_key({"_streamlit_user": "a", "other": "b"}), time.time()
    assert not sign_ins.holds(key)
    sign_ins.begin(key)
    assert (sign_ins.holds(key), sign_ins.is_new(key), sign_ins.is_new(key)) == (True, True, False)
    assert not sign_ins.holds(sign_ins.sign_in_key({"_streamlit_user": "a", "_streamlit_user_1": "another's"}))
    os.utime(data_folder / "sign-ins" / key, (0, began - 31 * 60))
    sign_ins.note_activity(key)  # too late
    assert not sign_ins.holds(key)
    monkeypatch.setenv("CEA_IDLE_MINUTES", "1000")
    assert sign_ins.holds(key)
    monkeypatch.setattr(time, "time", lambda: began + 12.1 * 3600)
    assert not sign_ins.holds(key)
    remove_expired()
    assert list((data_folder / "sign-ins").iterdir()) == []


def test_the_claim_and_then_the_subject_can_change_without_losing_a_workspace(monkeypatch):
    first = {"iss": ISSUER, "sub": "one", "employee": "17"}
    assert (own := workspace_id(first)) == "user-416a170bcd982218964ae3ee446ef097"  # as the first release named it
    monkeypatch.setenv("CEA_OIDC_USER_CLAIM", "employee")
    assert workspace_id(first) == workspace_id(first | {"sub": "after registering again"}) == own
    assert workspace_id(first | {"sub": "two", "employee": "18"}) != own
    assert workspace_id(first | {"iss": "https://other.invalid"}) != own
    with pytest.raises(InputError, match='lacks the claim "employee"'):
        check_admitted({"iss": ISSUER, "sub": "one"})


@pytest.mark.parametrize(
    ("claims", "refusal"),
    [
        ({"roles": ["x", "CN=Analysts,DC=nhs"]}, None),
        ({"roles": "Committee"}, None),
        ({"roles": ["Commit"], "groups": ["Committee"]}, "in no group"),
        ({}, "in no group"),
        ({"_claim_names": {"roles": "src1"}}, "too many groups"),
    ],
)
def test_only_members_of_an_allowed_group_are_let_in(claims, refusal, monkeypatch):
    monkeypatch.setenv("CEA_OIDC_GROUPS", "CN=Analysts,DC=nhs; Committee")
    monkeypatch.setenv("CEA_OIDC_GROUPS_CLAIM", "roles")
    try:
        check_admitted({"sub": "one"} | claims)
    except InputError as error:
        said = error.problem
    else:
        said = None
    assert refusal in said if refusal else said is None


def test_the_public_address_is_written_as_a_browser_would(monkeypatch):
    monkeypatch.setenv("CEA_BASE_PATH", "Cea")
    monkeypatch.setenv("CEA_PUBLIC_URL", "HTTPS://Intranet.Example:443/Cea/")
    assert settings.public_url() == "https://intranet.example/Cea"


def test_the_audit_log_shows_where_it_was_edited(data_folder):
    data_folder.mkdir()
    for number in range(4):
        audit.record("someone\n", "ran", run=number)
    lines = audit.audit_path().read_bytes().splitlines(keepends=True)
    assert ([json.loads(line)["run"] for line in lines], audit.first_break()) == ([0, 1, 2, 3], None)
    for edited, line in (
        ([lines[0], *lines[2:]], 2),
        ([lines[0], lines[1].replace(b"someone", b"other"), *lines[2:]], 3),
    ):
        audit.audit_path().write_bytes(b"".join(edited))
        assert audit.first_break() == line


def test_a_link_opens_a_coarsened_copy_until_it_expires_or_its_run_goes(monkeypatch):
    workspace, work = filled()
    run = start_run(workspace, work)
    result = finished(work)
    kept, brief, withdrawn = (share(workspace.folder, run.file, result, days) for days in (10, 1, 10))
    empty, shared = open_link(find_link(kept.token))
    seen = shared.viewed(shared.runs[0])
    assert (seen.answer(), seen.smallest_group, seen.patient_level.results) == (result.answer(), 5, None)
    assert (shared.draft.files, empty.analyses) == ({}, [])
    with pytest.raises(InputError):
        shared.attach("data", "a.csv", b"a,b")
    with pytest.raises(InputError, match="up to 90 days"):
        share(workspace.folder, run.file, result, 91)
    withdrawn.revoke()
    with monkeypatch.context() as later:
        now = time.time()
        later.setattr(time, "time", lambda: now + 2 * 86_400)
        assert [find_link(token) for token in (kept.token, brief.token, withdrawn.token, "*")] == [
            kept,
            None,
            None,
            None,
        ]
        remove_expired()
    assert len(list(workspace.folder.glob("links/*"))) == 2
    work.forget(run)
    assert (find_link(kept.token), list(workspace.folder.glob("links/*"))) == (None, [])


def test_an_erased_workspace_can_never_hold_anything_again():
    workspace, work = filled()
    workspace.erase()
    for attempt in (lambda: work.attach("data", "a.csv", b"a,b"), workspace.begin(Draft(SURVIVAL)).save):
        with pytest.raises(InputError, match="has been deleted"):
            attempt()
    assert (workspace.folder.exists(), find_workspace(workspace.id)) == (False, None)


@pytest.mark.parametrize("form", ["csv", "xlsx", "sav"])
def test_keeping_only_the_columns_in_use_removes_the_rest_and_changes_no_draw(form, tmp_path):
    frame, path = patients().assign(surname="SECRETNAME"), tmp_path / f"patients.{form}"
    if form == "sav":
        coded = frame.assign(treatment=1 * (frame["treatment"] == "New therapy"))
        pyreadstat.write_sav(coded, path, variable_value_labels={"treatment": {0: "Usual care", 1: "New therapy"}})
    else:
        frame.to_csv(path, sep=";", decimal=",", index=False) if form == "csv" else frame.to_excel(
            path, index=False, startrow=2
        )
    workspace = new_workspace()
    work = workspace.begin(Draft(changed(SURVIVAL, data={"covariates": ["age"], "unused": ["surname"]})))
    work.attach("data", path.name, path.read_bytes())
    twin = workspace.duplicate(work)
    twin.edit("data.covariates", ["age", "sex"])
    before = twin.prepare().inputs
    assert "surname" in spare_columns(workspace, work, "data")
    keep_used_columns(workspace, work, "data")

    [upload] = workspace.folder.glob("uploads/*")
    assert {"sex", "surname"} & set(pd.read_parquet(upload)) == {"sex"}
    assert not any(b"SECRETNAME" in path.read_bytes() for path in workspace.folder.rglob("*") if path.is_file())
    after = after_a_restart(workspace).find(twin.id).prepare().inputs
    assert (after.arms, after.baseline.equals(before.baseline)) == (before.arms, True)
    np.testing.assert_array_equal([after.time, after.cost, after.died], [before.time, before.cost, before.died])
