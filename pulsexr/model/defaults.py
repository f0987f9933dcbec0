"""The defaults that both a function and a command's help need. See also `pulse.settings`.

This module imports nothing, so the help stays instant.
"""

# The template method for ECGs. Both are those of the heart functions.
TEMPLATE_THRESHOLD = 10  # squared z-score
TEMPLATE_CORRELATION = 0.6

# The rules for skin conductance, after Kleckner and others (2018).
EDA_RANGE = (0.05, 60)  # µS
MAX_SLOPE = 10  # µS a second
TEMPERATURE_RANGE = (25, 40)  # °C; a worn band is often under the published 30
MARGIN = 5  # s
MAX_MOVEMENT = 0.5  # g; shaking and running reach this, and desk work does not
MIN_AMPLITUDE = 0.005  # µS, of a response

USUAL_SMOOTHING = 500  # lambda of the detrending of intervals, as in Kubios
