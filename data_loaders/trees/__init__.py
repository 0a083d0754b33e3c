"""The one search for spikes in a tree of named arrays: MATLAB, HDF5, NumPy, JSON, Parquet or a dict."""
