"""What RViz and PlotJuggler show. See docs/viewing.md."""
