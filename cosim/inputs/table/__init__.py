"""The second stage: what each column is for, and the time and the values of each row."""

from .view import Column, Table, open_table, read_columns

__all__ = ["Column", "Table", "open_table", "read_columns"]
