"""What every page shares: the session, the sidebar, cached work and display."""
