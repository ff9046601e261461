"""What a fit, a bootstrap and a posterior return to users."""

from .results import Results as Results
