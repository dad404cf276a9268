"""The boundary of a public call: what is in doubt is collected as values, and issued once at the end."""

from typing import Any

import numpy as np

from .errors import warn


class Doubts(list[Warning]):
    """As a context, it issues each distinct warning on leaving, and keeps numpy quiet within.

    The numerical code lets values go to zero or infinity at the ends of the range, and looks at them itself.
    numpy's state belongs to the thread, unlike the filters of `warnings`, which are never touched.
    """

    def __enter__(self) -> "Doubts":
        self._quiet = np.errstate(all="ignore")
        self._quiet.__enter__()
        return self

    def __exit__(self, error: Any, *details: Any) -> None:
        self._quiet.__exit__(error, *details)
        for doubt in {str(doubt): doubt for doubt in self if error is None}.values():
            warn(doubt)
