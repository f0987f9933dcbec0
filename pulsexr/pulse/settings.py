"""The options of `heart_rate`: each one's default, its check, and its help in a command.

The commands make their flags from this class, so it imports nothing heavy until it is used.
"""

import secrets
import warnings
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, Literal, NamedTuple

from pulsexr.model.errors import ArgumentError, listing, user_level

METHOD_NAMES = ("robust", "classic")
MAX_CONTEXT = 3600  # s; more would cost much time and change next to nothing

Kind = Literal["method", "duration", "instant", "number", "whole", "names", "switch"]


class Declaration(NamedTuple):
    """What an option holds and means, and the limits of its value."""

    kind: Kind
    meaning: str
    method: str | None  # the only one that uses it
    limits: dict[str, Any]


def _option(
    default: Any, kind: Kind, meaning: str, method: str | None = None, **limits: Any
) -> Any:
    declared = Declaration(kind, meaning, method, limits)
    return field(default=default, metadata={"declared": declared})


@dataclass
class Settings:
    """See `heart_rate` for each option. Durations are seconds once checked."""

    method: str = _option(
        "robust", "method", "Choose classic for the method of heartbeatr."
    )
    # These two are heartbeatr's.
    width: Any = _option("30s", "duration", "The length of signal that gives one rate.")
    shift: Any = _option("60s", "duration", "The time from one window to the next.")
    origin: Any = _option(
        None, "instant", "The start of the first window. [the first whole minute]"
    )
    min_data: float = _option(
        0.8,
        "number",
        "A window needs at least this share of its samples.",
        least=0,
        most=1,
    )
    channels: Any = _option(None, "names", "Measure only these channels.")
    drop: Any = _option(None, "names", "Leave these channels out.")
    subset: int | None = _option(
        None, "whole", "Measure N random windows. Use -N to measure all except N."
    )
    seed: Any = _option(
        0, "whole", "The seed for the random choice of windows.", least=0
    )

    context: Any = _option(
        "5min",  # long enough for a dozen beats of the slowest heart
        "duration",
        "use this much signal on each side to judge a window.",
        "robust",
        zero=True,
        most=MAX_CONTEXT,
    )
    min_quality: float = _option(
        0.5, "number", "keep a window from this quality.", "robust", least=0, most=1
    )
    min_hz: float = _option(
        0.05,  # a resting mussel
        "number",
        "the slowest rate of your animal, in Hz.",
        "robust",
        above=0,
    )
    max_hz: float = _option(
        10.0,  # a warm crab reaches 8.5
        "number",
        "the fastest rate of your animal, in Hz.",
        "robust",
    )

    # The defaults of the classic method are all heartbeatr's.
    rate: float = _option(
        40.0,
        "number",
        "interpolate to this many Hz. Use 0 for no interpolation.",
        "classic",
        least=0,
        most=1000,
    )
    bandwidth: Any = _option(
        0.2,
        "duration",
        "the width of the smoothing. Use 0 for none.",
        "classic",
        zero=True,
    )
    raw_v_smoothed: bool = _option(
        True, "switch", "try the raw signal if the smoothed one fails.", "classic"
    )
    lim_n: int = _option(
        3, "whole", "keep a window with more peaks than this.", "classic", least=0
    )
    lim_sd: Any = _option(
        0.75,
        "duration",
        "keep a window if the sd of its intervals is below this.",
        "classic",
    )
    doublecheck: bool = _option(
        True, "switch", "check whether each beat has two peaks.", "classic"
    )
    flag: float = _option(
        0.9,
        "number",
        "beats have two peaks if this share of the peaks alternate.",
        "classic",
        least=0,
        most=1,
    )
    correct: bool = _option(
        True, "switch", "halve the rate where each beat has two peaks.", "classic"
    )

    def __post_init__(self) -> None:
        from pulsexr.model.arguments import choice, number, seconds, whole
        from pulsexr.model.channels import as_names

        checks: dict[Kind, Any] = {
            "method": lambda value, name: choice(value, name, METHOD_NAMES),
            "duration": seconds,
            "number": number,
            "whole": whole,
            "names": lambda value, _: as_names(value),
        }
        if self.seed is None:  # drawn here, so that the result can record it
            self.seed = secrets.randbelow(2**31)
        for name, declared in DECLARED.items():
            value, check = getattr(self, name), checks.get(declared.kind)
            if check and not (value is None and getattr(Settings, name) is None):
                setattr(self, name, check(value, name, **declared.limits))
        number(self.max_hz, "max_hz", above=self.min_hz)

    @classmethod
    def given(cls, options: dict[str, Any]) -> "Settings":
        """Check a user's options, and warn of those that the method does not use."""
        if unknown := [name for name in options if name not in DECLARED]:
            raise ArgumentError(
                f"There is no option {listing(unknown)}. There are {listing(DECLARED, 30)}.",
                option=unknown[0],
            )
        settings, usual = cls(**options), cls()
        if unused := [
            name
            for name in options
            if not settings.uses(name)
            and getattr(settings, name) != getattr(usual, name)
        ]:
            warnings.warn(
                f"{listing(unused)}: not used by method={settings.method!r}.",
                stacklevel=user_level(),
            )
        return settings

    def uses(self, name: str) -> bool:
        """Tell whether the chosen method has this option."""
        return DECLARED[name].method in (None, self.method)

    def is_default(self, *names: str) -> bool:
        """Tell whether the user has left these options alone."""
        usual = Settings()
        return all(getattr(self, name) == getattr(usual, name) for name in names)

    def with_default_width(self) -> "Settings":
        """Undo what recording a result does: it notes the width and origin it came to use."""
        return replace(self, width=Settings.width, origin=None)

    def parameters(self) -> dict[str, Any]:
        """Give the options that bear on the result."""
        return {name: value for name, value in asdict(self).items() if self.uses(name)}


DECLARED: dict[str, Declaration] = {
    each.name: each.metadata["declared"] for each in fields(Settings)
}


def split_options(options: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Part the options of the analysis from those of the reader."""
    return (
        {name: value for name, value in options.items() if name in DECLARED},
        {name: value for name, value in options.items() if name not in DECLARED},
    )
