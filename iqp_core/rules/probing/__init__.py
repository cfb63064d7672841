"""The rule `probing`: rule out values where a dual bound passes the incumbent.

Its RLT bound is an earlier and weaker one than `relaxations/rlt`. It stays because the removals of
`rules=probing` are released.
"""
