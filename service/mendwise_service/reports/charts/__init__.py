"""The report's charts. `canvas` places things, the other modules say what, and a template draws the SVG."""
