"""Reading maxima from files, and taking them from daily series."""
