"""The address at which a caller reached us, through any TLS proxy."""

from fastapi import Request


def is_https(request: Request) -> bool:
    """Any sender may be believed here: the answer only shapes that sender's own reply."""
    forwarded = request.headers.get("x-forwarded-proto", "").partition(",")[0].strip()
    return "https" in (request.scope["scheme"], forwarded.lower())


def public_origin(request: Request) -> str:
    return f"{'https' if is_https(request) else 'http'}://{request.url.netloc}"
