"""Scenarios, inputs, engines, fatigue, results, reports, studies and the command line."""
