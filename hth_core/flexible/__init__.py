"""A pairwise model with few assumptions, against which a group's effect is measured."""
