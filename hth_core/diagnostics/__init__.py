"""Whether a fit describes its spikes, and how it changes with its settings."""
