"""The robust method: find each heart's beats, by their rhythm or by their likeness."""

from pulsexr.pulse.robust.verdict import beats, figures, mapped

__all__ = ["beats", "figures", "mapped"]
