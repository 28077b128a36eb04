"""Ray tracing among vertical walls over flat ground.

A vertical wall or corner does not change a ray's slope. So paths are found in plan, and each is
then given heights: straight, bounced off the ground or a roof, or bent over the roofs in its way.
"""
