"""Grades Parkinson's hand exams.

The HTTP API and the `kinescore` command are the public interface. Every module here is internal.
"""

__all__: list[str] = []
