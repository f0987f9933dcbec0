"""From files to saved results, in bounded memory. Interrupted work can be resumed."""

from typing import TYPE_CHECKING

from pulsexr.model.lazy import lazy_names

if TYPE_CHECKING:
    from pulsexr.batch.running import heart_rate
    from pulsexr.batch.studies import study

__all__ = ["heart_rate", "study"]

__getattr__, __dir__ = lazy_names(__name__, heart_rate="running", study="studies")
