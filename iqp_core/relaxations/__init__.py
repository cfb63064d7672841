"""Lower bounds on the objective, a folder for each. Any multipliers give a valid one."""
