"""Linear tools that the core and plugins share. Each stands here once."""
