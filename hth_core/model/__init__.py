"""The hyperedge-triggered Hawkes process: its parameters, terms, likelihood and simulation."""
