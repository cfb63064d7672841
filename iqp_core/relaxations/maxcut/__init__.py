"""Bounds for binary regions, written in signs: s_j = 2·z_j − 1, and s_0 = 1 for the apex.

The objective is linear in the products x_ij = s_i·s_j. `cycles` holds them by cuts along a sparse
graph. `semidefinite` holds all of them, by cuts and by X ⪰ 0. Both alternate between a projection
onto the cuts and one onto the rest (Douglas and Rachford's splitting), and both trust only what
`form.SignForm.verdict` recomputes from the multipliers.
"""
