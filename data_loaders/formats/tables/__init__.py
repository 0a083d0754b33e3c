"""Tables of spike times: text, CSV and workbooks."""
