"""Controllers that split the governor's request between turbine and battery."""
