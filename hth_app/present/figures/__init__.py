"""Plain Plotly figures. Nothing here imports Streamlit."""
