"""What everything else leans on: errors, arrays, compilation and running tasks."""
