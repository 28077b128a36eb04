"""A scene as the flat arrays that the ray tracer reads."""

from dataclasses import dataclass

from chanemu.models.paths import Floats, Indices


@dataclass(frozen=True, eq=False)
class Geometry:
    """Walls that part regions of different height. They meet only at their ends.

    Going from a wall's first vertex to its second, the higher region is on the left.
    """

    vertices_m: Floats
    """(vertices, 2)"""
    wall_vertices: Indices
    """(walls, 2)"""
    wall_heights_m: Floats
    """(walls, 2): the height of the region on the right, which is 0 for ground, and on the left."""
    wall_materials: Indices
    """(walls, 2): of the same two regions. The wall is of the left one's. 0 is the ground's."""
    wall_buildings: Indices
    """(walls,): the building on the left."""
    corner_walls: Indices
    """(corners, 2): a wall that ends at a vertex and one that starts there, with open air on the
    right between them. Sorted by that vertex. Two walls in a straight line make no corner."""
    corner_heights_m: Floats
    """(corners, 2): the heights between which those two walls bound the open air."""
