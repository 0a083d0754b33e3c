"""Each analysis, defined once. The page, the commands, the report and the saved file all draw on these."""
