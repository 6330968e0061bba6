"""What each command does, as one Python call: read, compute, write."""
