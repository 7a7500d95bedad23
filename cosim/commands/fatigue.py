"""To be written."""

def add_arguments(parser): ...

def main(arguments): raise NotImplementedError
