"""Replaces an uploaded patient file by just the columns that its analyses use."""

import copy
from collections.abc import Iterator
from typing import Any

from cea_engine.core.errors import InputError, quoted
from cea_engine.data.readers.extracts import write_extract
from cea_engine.data.spec import FileSection
from cea_engine.data.table import Table, match_key
from cea_engine.models.analysis_file import file_keys
from cea_engine.runs.drafts import Draft
from cea_engine.runs.named_analysis import NamedAnalysis
from cea_engine.runs.workspace import Workspace

OF_THE_FIRST_FILE = ("sheet", "encoding", "delimiter", "header_row", "unused")
NAMING_COLUMNS = ("eq5d.answers", "model.effect_modifiers")  # outside the file's own section


def _words_in(value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        yield from _words_in([*value, *value.values()])
    elif isinstance(value, list):
        for each in value:
            yield from _words_in(each)
    else:
        yield match_key(value)


def _options(draft: Draft, section: str) -> FileSection:
    return FileSection(
        **{key: value for key, value in draft.get(section, {}).items() if key in FileSection.model_fields}
    )


def _users(workspace: Workspace, work: NamedAnalysis, section: str) -> list[tuple[NamedAnalysis, Draft]]:
    return workspace.drafts_using(work.draft.files.get(work.draft.get(f"{section}.file"), ""))


def _named(table: Table, draft: Draft, section: str) -> set[str]:
    own = {key: value for key, value in draft.get(section, {}).items() if key != "unused"}
    words = set(_words_in([*own.values(), *(draft.get(path, []) for path in NAMING_COLUMNS)]))
    if section == "data.claims":
        words.add(match_key(draft.get("data.id")))
    if section == "trial":
        words.add(match_key(draft.get("trial.modifier", "age")))
    words |= {match_key(name) for key, name in table.other_names.items() if key in words}
    return {name for name in table.columns if match_key(name) in words}


def spare_columns(workspace: Workspace, work: NamedAnalysis, section: str) -> list[str]:
    """Those that no analysis or run of the workspace names."""
    table = work.table(_options(work.draft, section), section)
    used = set[str]().union(*(_named(table, draft, section) for _, draft in _users(workspace, work, section)))
    return [name for name in table.columns if name not in used]


def _on_extract(draft: Draft, section: str, digest: str, spare: list[str]) -> Draft:
    changed = copy.deepcopy(draft)
    changed.files[draft.get(f"{section}.file")] = digest
    changed.guesses = {name: guess for name, guess in draft.guesses.items() if name not in spare}
    for key in OF_THE_FIRST_FILE:
        changed.put(f"{section}.{key}", None)
    return changed


def keep_used_columns(workspace: Workspace, work: NamedAnalysis, section: str) -> None:
    """The first file is deleted, so edits cannot be undone past this."""
    with workspace.lock:
        options, users = _options(work.draft, section), _users(workspace, work, section)
        first, layout = work.draft.files[options.file], options.model_dump(include={"sheet", "header_row", "delimiter"})
        for each, draft in users:
            own = _options(draft, section)
            is_alone = [held[key] for held, key in file_keys(draft.settings)].count(own.file) == 1 and draft.files.get(
                own.file
            ) == first
            if not is_alone or own.model_dump(include=set(layout)) != layout or each.busy:
                raise InputError(
                    f"{quoted(each.name)} is running, or reads this file in another way.",
                    "Wait for it, or delete that analysis or run first.",
                )
        table, spare = work.table(options, section), spare_columns(workspace, work, section)
        extract = write_extract(table, [name for name in table.columns if name not in spare])
        digest = workspace.storage.add_upload(options.file, extract)
        work.prepare(_on_extract(work.draft, section, digest, spare))  # or nothing changes
        workspace.stop_settling()
        for each, draft in users:
            vars(draft).update(vars(_on_extract(draft, section, digest, spare)))
            each.undo_steps, each.redo_steps = [], []
        for each in {each for each, _ in users}:
            each.save()
        workspace.storage.remove_unused_uploads(grace_seconds=0, thorough=True)
        workspace.forget_what_was_read()
