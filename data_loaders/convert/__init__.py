"""From what a reader found to seconds, segments and a Recording."""
