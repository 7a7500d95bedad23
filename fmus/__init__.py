"""Plant, governor and battery: equations, parameters and their FMI packaging."""
