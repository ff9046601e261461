"""R through rpy2: its session, values and data files. R starts on first use."""
