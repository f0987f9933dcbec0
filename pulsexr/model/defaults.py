"""The default of each option that a function, its settings and a command's help all need.

This module imports nothing, so the help stays instant.
"""

# Heart rates from pulse recordings.
METHOD = "robust"
WIDTH = "30s"  # as in heartbeatr
SHIFT = "60s"  # as in heartbeatr
MIN_DATA = 0.8  # share of a window's samples
SEED = 0

# The robust method.
CONTEXT = "5min"  # long enough for a dozen beats of the slowest heart
MIN_QUALITY = 0.5
MIN_HZ = 0.05  # a resting mussel
MAX_HZ = 10.0  # a warm crab reaches 8.5

# The classic method. All are heartbeatr's.
RATE = 40.0  # Hz
BANDWIDTH = 0.2  # s
LIM_N = 3  # peaks
LIM_SD = 0.75  # s
FLAG = 0.9  # share of the steps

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
