"""The figures of the Learn page's lessons."""
