"""What every kernel uses: threads, random streams, vectors and small dense products."""
