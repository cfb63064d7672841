"""`rules=presolve`: clean up rows, merge and eliminate variables, and bound each component.

A stage changes the `PresolveModel` exactly, logs its steps, and says whether it did anything.
docs/certificates.md defines the steps, and proves them.
"""
