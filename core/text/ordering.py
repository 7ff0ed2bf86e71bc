"""The order in which people expect labels."""

import re
from functools import lru_cache


@lru_cache(maxsize=4096)
def natural_key(label: str) -> str:
    """Sorts `octant/2` before `octant/10`."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), label)
