"""A convex objective's continuous relaxation: `pivoting` finds it, and `tangent` proves it."""
