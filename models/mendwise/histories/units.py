"""Units of age. Any unit not listed here measures usage, such as km or cycles."""

import numpy as np

DAY = np.timedelta64(1, "D")
HOURS_PER_UNIT = {"hours": 1.0, "days": 24.0, "weeks": 168.0, "months": 730.5, "years": 8766.0}
MICROSECONDS_PER_HOUR = 3_600_000_000
