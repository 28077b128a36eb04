"""The image method over every sequence of faces, in three dimensions, for convex buildings."""

import itertools

import numpy as np

UP = np.array([0.0, 0, 1])


class Face:
    """A convex polygon whose corners turn anticlockwise about its outward normal."""

    def __init__(self, corners, permittivity):
        self.corners, self.permittivity = np.array(corners, float), permittivity
        edges = np.roll(self.corners, -1, axis=0) - self.corners
        self.normal = unit(np.cross(edges[0], edges[1]))
        self._inwards = np.cross(self.normal, edges)
        self._least = np.sum(self._inwards * self.corners, axis=1)

    def height_of(self, point):
        return (point - self.corners[0]) @ self.normal

    def crossing(self, start, end):
        a, b = self.height_of(start), self.height_of(end)
        if a * b >= 0 or min(abs(a), abs(b)) < 1e-9:
            return None
        point = start + (end - start) * a / (a - b)
        return point if (self._inwards @ point >= self._least).all() else None


def unit(vector):
    return vector / np.linalg.norm(vector)


def faces_of(buildings, ground_permittivity):
    """`buildings` are (anticlockwise footprint, height, permittivity)."""
    square = [(-1e5, -1e5, 0), (1e5, -1e5, 0), (1e5, 1e5, 0), (-1e5, 1e5, 0)]
    faces = [Face(square, ground_permittivity)]
    for footprint, height, permittivity in buildings:
        faces.append(Face([(*corner, height) for corner in footprint], permittivity))
        for a, b in zip(footprint, np.roll(footprint, -1, axis=0), strict=True):
            faces.append(Face([(*a, 0), (*b, 0), (*b, height), (*a, height)], permittivity))
    return faces


def polarisations(direction):
    horizontal = unit(np.cross(UP, direction))
    return np.array([np.cross(horizontal, direction), horizontal])


def find_paths(faces, tx, rx, max_reflections):
    """Yield (length, field matrix from vertical and horizontal to the same) for each path."""

    def extend(sequence, images):
        points = [rx]
        for face, image in zip(sequence[::-1], images[::-1], strict=False):
            points.append(face.crossing(points[-1], image))
            if points[-1] is None:
                break
        else:
            legs = list(itertools.pairwise([tx, *points[::-1]]))
            if all(face.crossing(*leg) is None for leg in legs for face in faces):
                yield np.linalg.norm(rx - images[-1]), _matrix(sequence, legs)
        for face in faces if len(sequence) < max_reflections else []:
            if (height := face.height_of(images[-1])) > 0:
                yield from extend(
                    [*sequence, face], [*images, images[-1] - 2 * height * face.normal]
                )

    return extend([], [tx])


def _matrix(sequence, legs):
    directions = [unit(end - start) for start, end in legs]
    fields = polarisations(directions[0]).astype(complex)
    for face, before, after in zip(sequence, directions, directions[1:], strict=False):
        cosine, eta = -before @ face.normal, face.permittivity
        root = np.sqrt(eta - 1 + cosine**2)
        te, tm = (cosine - root) / (cosine + root), (eta * cosine - root) / (eta * cosine + root)
        across = unit(np.cross(before, face.normal))
        within = np.outer(fields @ np.cross(across, before), np.cross(across, after))
        fields = te * np.outer(fields @ across, across) + tm * within
    return polarisations(-directions[-1]) @ fields.T
