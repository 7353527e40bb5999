"""Results as pages, and pages as text, JSON, CSV, HTML and LaTeX."""
