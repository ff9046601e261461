"""What every part needs: checks of arguments, random keys, threads and types."""
