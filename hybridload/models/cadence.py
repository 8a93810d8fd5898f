"""The fixed dates on which blocks and refits are cut, so that no test window moves them."""

import numpy as np

BLOCK_DAYS = 28


def day_number(days: np.ndarray) -> np.ndarray:
    """Days since a fixed Monday."""
    return days.astype(int) + 3
