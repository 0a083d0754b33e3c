"""What leaves the window: saved files, links, reports and code that reproduces a result."""
