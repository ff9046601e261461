"""The guide in which the model itself proposes the partition."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Sequential:
    """Visits the sites in turn, with particles that carry the storms seen so far.

    It has nothing to train, and serves Brown-Resnick, extremal-t and Schlather at any number of
    sites. A fit's `samples` is the number of particles.
    """
