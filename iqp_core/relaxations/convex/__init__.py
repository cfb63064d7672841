"""The continuous relaxation of a convex objective: `pivoting` finds it, `tangent` proves it."""
