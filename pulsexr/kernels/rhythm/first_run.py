"""On the first run after installing, compile the robust method on two cores."""

from pulsexr.kernels.compiler import compile_in_background
from pulsexr.kernels.rhythm.measure import _measure_windows


def start_compiling(dtype: str = "float32") -> None:
    """Give a second process the largest kernel."""
    compile_in_background((_measure_windows,), dtype)
