"""On the first run after installing, compile the robust method on two cores."""

from pulsexr.kernels.compiler import compile_in_background
from pulsexr.kernels.rhythm.deflections import _deflection_spacing
from pulsexr.kernels.rhythm.measure import _measure_windows


def start_compiling(dtype: str = "float32") -> bool:
    """Give the largest kernel to a second process. Tell whether there was need."""
    return compile_in_background(_measure_windows, dtype)


def share_compiling(dtype: str) -> None:
    """Also compile the kernel that runs after the largest, so as not to wait idly."""
    if start_compiling(dtype):
        _deflection_spacing.compile(dtype)  # type: ignore[attr-defined]
