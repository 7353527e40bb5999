"""One file a verb. The larger ones keep their parts in a folder."""
