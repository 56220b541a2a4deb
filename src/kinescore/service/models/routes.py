"""Routes that read model cards and graphs."""

from typing import Annotated, Any

from fastapi import HTTPException, Path, Response
from pydantic import TypeAdapter
from sqlalchemy import Engine

from kinescore.ml.starters import starter_models
from kinescore.service.access.permissions import Clinician, keyed_router
from kinescore.service.access.schemas import Caller
from kinescore.service.models import queries
from kinescore.service.models.schemas import ModelCard
from kinescore.service.web import examples
from kinescore.service.web.database import Database
from kinescore.service.web.identifiers import Label, PathLabel
from kinescore.service.web.openapi import example
from kinescore.service.web.paging import Page, Paging
from kinescore.service.web.problems import documented

router = keyed_router("/v1/models", "Models")

ModelId = Annotated[PathLabel, Path(examples=[examples.MODEL_CARD["id"]])]
_CURSOR: TypeAdapter[str] = TypeAdapter(Label)
_BINARY = "application/octet-stream"


@router.get("", responses=example(examples.page(examples.MODEL_CARD)))
def list_models(caller: Clinician, paging: Paging, engine: Database) -> Page[ModelCard]:
    """The cards of the models that your site can use. Needs `clinician`."""
    with engine.begin() as connection:
        cards = queries.list_cards(connection, caller, paging.after(_CURSOR), paging.fetch)
    return paging.page([_present(card) for card in cards], lambda card: card.id)


@router.get("/{model_id}", responses=example(examples.MODEL_CARD) | documented(404))
def read_model(model_id: ModelId, caller: Clinician, engine: Database) -> ModelCard:
    """The card of the model that an assessment names. Needs `clinician`."""
    card, _ = _find(engine, caller, model_id)
    return _present(card)


@router.get(
    "/{model_id}/onnx",
    response_class=Response,
    responses=example("(the ONNX graph)", _BINARY) | documented(404),
)
def download_model(model_id: ModelId, caller: Clinician, engine: Database) -> Response:
    """The ONNX graph. The card's `inputs` give its columns. Needs `clinician`."""
    card, graph = _find(engine, caller, model_id)
    headers = {"Content-Disposition": f'attachment; filename="{card["id"]}.onnx"'}
    return Response(graph, media_type=_BINARY, headers=headers)


def _find(engine: Engine, caller: Caller, model_id: str) -> tuple[dict[str, Any], bytes]:
    with engine.begin() as connection:
        found = queries.find_model(connection, caller, model_id)
    if found is None:
        raise HTTPException(404, "Your site has no model with this id. See GET /v1/models.")
    return found


def _present(card: dict[str, Any]) -> ModelCard:
    return ModelCard(**card, active=any(model.id == card["id"] for model in starter_models()))
