"""Signing in and out, and the first page."""

import re

from fastapi import APIRouter, Request, Response

from kinescore.service.access.permissions import Uploader
from kinescore.service.access.queries import find_caller
from kinescore.service.console import sign_ins
from kinescore.service.console.forms import Form
from kinescore.service.console.guard import COOKIE, check_origin, guarded_router
from kinescore.service.console.pages import page, redirect
from kinescore.service.web.database import Database
from kinescore.service.web.proxy import is_https

open_router, router = APIRouter(include_in_schema=False), guarded_router()

# A path here, and nothing that a browser could read as another host.
_OWN_PAGE = re.compile(r"/(?![/\\])[!-\[\]-~]*")
_WHY = {
    "lapsed": "Your sign-in has ended. Sign in again to go on.",
    "unsaved": "Your sign-in had ended, so the form was not saved. Sign in, and send it again.",
}


@open_router.get("/sign-in")
async def show_sign_in(request: Request) -> Response:
    query = request.query_params
    return page(request, "sign_in", refusal=_WHY.get(query.get("why", "")), next=query.get("next"))


@open_router.post("/sign-in")
def sign_in(request: Request, form: Form, engine: Database) -> Response:
    check_origin(request)
    with engine.begin() as connection:
        key = form.get("key", "")
        if (caller := find_caller(connection, key) if key.isascii() else None) is None:
            refusal = "The key is unknown or revoked. Ask your site's admin for a new one."
            return page(request, "sign_in", 401, refusal=refusal, next=form.get("next"))
        if earlier := request.cookies.get(COOKIE):
            sign_ins.end(connection, earlier)
        secret = sign_ins.begin(connection, caller)
    wanted = form.get("next", "")
    response = redirect(wanted if _OWN_PAGE.fullmatch(wanted) else "/")
    age_s = int(sign_ins.MAX_AGE.total_seconds())
    response.set_cookie(COOKIE, secret, age_s, secure=is_https(request), httponly=True)
    return response


@router.post("/sign-out")
def sign_out(request: Request, engine: Database) -> Response:
    with engine.begin() as connection:
        sign_ins.end(connection, request.cookies[COOKIE])
    response = redirect("/sign-in", "signed-out")
    response.delete_cookie(COOKIE, secure=is_https(request), httponly=True)
    return response


@router.get("/")
async def home(caller: Uploader) -> Response:
    return redirect("/patients" if caller.may_act_as("clinician") else "/upload")
