"""Long work, which belongs to a visitor and not to one run of a page. Nothing here imports Streamlit."""
