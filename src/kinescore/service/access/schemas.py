"""Callers, roles and keys."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal, get_args
from uuid import UUID

from pydantic import BaseModel, ConfigDict, Field

from kinescore.service.web.identifiers import Label

# Each role may do all that those before it may.
Role = Literal["uploader", "clinician", "admin"]


@dataclass(frozen=True)
class Caller:
    """`key_id` is None for the command line."""

    site_id: int
    role: Role
    key_id: UUID | None

    def may_act_as(self, role: Role) -> bool:
        return get_args(Role).index(self.role) >= get_args(Role).index(role)


class KeyRequest(BaseModel):
    model_config = ConfigDict(
        extra="forbid", json_schema_extra={"examples": [{"role": "uploader", "name": "Room 4"}]}
    )

    role: Role
    name: Label | None = Field(None, description="Who or what uses the key.")


class Key(BaseModel):
    id: UUID
    site: str
    role: Role
    name: str | None
    created_at: datetime
    revoked_at: datetime | None


class NewKey(Key):
    key: str = Field(description="The secret. It is shown once, and only its hash is kept.")
