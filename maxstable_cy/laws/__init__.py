"""A law is a family at given parameters and sites. It chooses the algorithm for each task."""
