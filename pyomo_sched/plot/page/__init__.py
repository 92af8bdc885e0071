"""The plan as one HTML page, whose chart Plotly draws."""
