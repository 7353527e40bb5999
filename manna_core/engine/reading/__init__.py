"""The parts of reading: opening a file, and making sense of a sheet of raw cells."""
