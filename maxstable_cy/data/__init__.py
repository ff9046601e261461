"""Block maxima: holding, reading and checking them, and the sites where they were observed."""
