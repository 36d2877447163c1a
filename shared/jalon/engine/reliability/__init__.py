"""How far each point can be trusted: tape checks, classes, blame and hidden errors."""
