"""Prometheus metrics. Labels come from fixed sets, never from a request's text."""

import os

from prometheus_client import REGISTRY, CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.multiprocess import MultiProcessCollector

REQUESTS = Counter("kinescore_requests", "HTTP requests.", ["method", "route", "status"])
REQUEST_SECONDS = Histogram("kinescore_request_seconds", "Time to answer.", ["method", "route"])
ASSESSMENTS = Counter(
    "kinescore_assessments", "Recordings stored.", ["sensor", "task", "status", "method"]
)
SCORING_FAILURES = Counter(
    "kinescore_scoring_failures", "Recordings stored as unscorable because scoring failed."
)


def exposition() -> bytes:
    if "PROMETHEUS_MULTIPROC_DIR" not in os.environ:
        return generate_latest(REGISTRY)
    registry = CollectorRegistry()
    MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    return generate_latest(registry)
