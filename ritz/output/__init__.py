"""Tables, charts and files. There is no mechanics here, and matplotlib loads only when a chart is drawn.

May import: errors, numerics, inputs.
"""
