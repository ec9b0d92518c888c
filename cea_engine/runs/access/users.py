"""Whether a signed-in user is let in, and which workspace is theirs."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cea_engine.core import settings
from cea_engine.core.errors import InputError, quoted
from cea_engine.runs.saved.archive import replacing

Claims = Mapping[str, Any]
ALWAYS_NOTED = ("sub", "oid")  # Entra's oid outlives a new registration, which its sub does not


def _digest(*parts: str) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:32]


def aliases_folder(claim: str) -> Path:
    return settings.data_folder() / "users" / _digest(claim)


def check_admitted(claims: Claims) -> None:
    if not claims.get(settings.user_claim()):
        raise InputError(
            f"Your sign-in lacks the claim {quoted(settings.user_claim())}, which says whose work is whose.",
            "Ask the administrator to have the provider send it.",
        )
    held = claims.get(settings.groups_claim()) or []
    if (allowed := settings.allowed_groups()) and not allowed & set(
        map(str, held if isinstance(held, list | tuple) else [held])
    ):
        if settings.groups_claim() in (claims.get("_claim_names") or {}):
            raise InputError(
                "You are in too many groups for your sign-in to list them.",
                "Ask the administrator to have the provider send only those assigned to this application.",
            )
        raise InputError(
            "Your account is in no group that may use this dashboard.", "Ask the administrator for access."
        )


def workspace_id(claims: Claims) -> str:
    """A workspace is named after its user's first subject. Each claim that could identify them is noted as an alias
    of it, so the administrator can change the claim, and the subject can then change, without losing anyone's work.
    """
    issuer, chosen = str(claims["iss"]), settings.user_claim()
    aliases = {
        claim: aliases_folder(claim) / _digest(issuer, str(claims[claim]))
        for claim in (chosen, *ALWAYS_NOTED)
        if claims.get(claim)
    }
    known = (aliases[claim].read_text() for claim in (chosen, "sub") if aliases[claim].exists())
    identifier = next(known, f"user-{_digest(issuer, str(claims['sub']))}")
    for path in aliases.values():
        if not path.exists():
            with replacing(path, "Your sign-in") as file:
                file.write(identifier.encode())
    return identifier


def describe(claims: Claims) -> str:
    """For the audit log: the claim that identifies them, and one that a person can read."""
    readable = claims.get("email") or claims.get("preferred_username") or claims.get("name")
    own = str(claims.get(settings.user_claim()) or claims.get("sub"))
    return own if readable in (None, own) else f"{own} ({readable})"
