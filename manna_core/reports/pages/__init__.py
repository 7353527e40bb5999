"""One module a kind of result. Each says what to show; none says how it looks."""
