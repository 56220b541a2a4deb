"""Refuses a body that is too large, before or while it is read."""

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send


class LimitBody:
    def __init__(self, app: ASGIApp, max_mb: int) -> None:
        self.app = app
        self.max_mb = max_mb

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        headers = Headers(scope=scope)
        received_bytes = 0

        async def receive_within_limit() -> Message:
            nonlocal received_bytes
            if headers.get("content-encoding", "identity").lower() != "identity":
                raise HTTPException(415, "The body is compressed. Send it uncompressed.")
            self._check(int(headers.get("content-length", 0)))
            message = await receive()
            received_bytes += len(message.get("body", b""))
            self._check(received_bytes)
            return message

        await self.app(scope, receive_within_limit, send)

    def _check(self, size_bytes: int) -> None:
        if size_bytes > self.max_mb * 1_000_000:
            raise HTTPException(
                413,
                f"The body is over the limit of {self.max_mb} MB. "
                "Send one task at a time, or have KINESCORE_MAX_BODY_MB raised.",
            )
