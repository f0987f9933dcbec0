"""One self-contained page by which to check a run."""

from pulsexr.report.page import write

__all__ = ["write"]
