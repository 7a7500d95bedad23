"""The second stage: what each column is for, and the time and the values of each row."""
