"""The seismic operations."""
