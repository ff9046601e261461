"""The partitions that the dates of maxima imply."""

import numpy as np

from .._base.types import Floats, Ints


def partitions_from_days(days: Floats, window: int = 0) -> Ints:
    """Label each row's events 0, 1, ... in order of time, with -1 where the day is NaN.

    A maximum belongs to the same event as the one before it if it came at most `window` days later.
    """
    order = np.argsort(days, axis=1)
    ordered = np.take_along_axis(days, order, axis=1)
    starts = np.diff(ordered, axis=1, prepend=ordered[:, :1]) > window
    labels = np.empty(days.shape, dtype=np.int64)
    np.put_along_axis(labels, order, starts.cumsum(axis=1), axis=1)
    return np.where(np.isnan(days), -1, labels)
