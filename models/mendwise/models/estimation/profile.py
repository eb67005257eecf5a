"""Profile likelihood: how far one parameter can go before the others can no longer make up for it."""

import numpy as np

from mendwise.models.estimation.newton import Objective, Optimum, Space, maximise

_FARTHEST = 60.0
"""In units. A likelihood that has not fallen by then is taken never to."""


def profile_limit(
    objective: Objective, best: Optimum, space: Space, index: int, side: int, cutoff: float
) -> Optimum | None:
    """The restricted optimum at which the likelihood-ratio statistic reaches `cutoff`.

    It lies below the estimate for `side` -1 and above for +1. Where the parameter's bound comes
    first, it is the optimum on that bound; where nothing limits the parameter, None.
    """
    held, unit, centre = space.holding(index), space.unit[index], best.point[index]
    bound = space.upper[index] if side > 0 else space.lower[index]
    farthest = min(abs(bound - centre), _FARTHEST * unit)
    error = np.sqrt(max(best.covariance()[index, index], 0.0))
    reach = min(np.sqrt(cutoff) * error if error > 0 else 0.2 * unit, 2 * unit, farthest)
    # The root of the statistic is nearly straight in the parameter, so secants converge in a few steps.
    inside, near, near_root = best, 0.0, 0.0
    far, far_root, target = np.inf, np.inf, np.sqrt(cutoff)
    for round_ in range(60):
        start = inside.point.copy()
        start[index] = bound if reach == abs(bound - centre) else centre + side * reach
        found = maximise(objective, start, held, gain_left=1e-7)
        root = np.sqrt(max(2 * (best.value - found.value), 0.0))
        if abs(root - target) < 1e-4:
            return found
        if root < target:
            if reach >= farthest:
                return found if farthest == abs(bound - centre) else None
            inside, near, near_root = found, reach, root
        else:
            far, far_root = reach, root
        if np.isinf(far):
            reach = min(reach * min(1.02 * target / max(root, 1e-9), 2.5), farthest)
        elif far - near < 1e-9 * unit:
            break
        elif np.isinf(far_root) or round_ % 3 == 2:
            reach = (near + far) / 2
        else:
            reach = near + (far - near) * (target - near_root) / (far_root - near_root)
    return inside
