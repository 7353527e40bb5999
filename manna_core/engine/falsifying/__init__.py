"""The parts of `falsify`."""
