"""Reports: HTML pages that work offline, and the figures on them.

Figures are built as plain dictionaries in plotly's format, since importing and validating plotly's own
objects would take longer than all the rest. `Chart.figure` makes the object for those who ask.
"""
