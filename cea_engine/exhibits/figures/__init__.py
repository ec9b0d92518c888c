"""Plotly figures and the one theme. Figures take plain arrays, and know nothing of any model family."""
