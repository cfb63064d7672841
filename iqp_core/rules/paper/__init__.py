"""The paper's argument: one bundle replaces every unit of a variable (`theorem`)."""
