"""Reading users' tables: frequency archives, schedules, head records, turbine data."""
