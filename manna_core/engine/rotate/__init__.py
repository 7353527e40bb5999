"""The same items, divided round after round."""
