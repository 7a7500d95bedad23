"""What a meter and its logger did to a signal, and how far that can be undone."""
