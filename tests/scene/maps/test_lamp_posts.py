import itertools

import numpy as np
from scipy.spatial.distance import cdist, pdist

import chanemu as ce


def test_posts_line_every_street_and_stay_out_of_courtyards():
    # Blocks of 80 m on a pitch of 100 m, each with a gateway into its yard.
    outline = [(10, 10), (44, 10), (44, 25), (25, 25), (25, 75), (75, 75), (75, 25), (56, 25)]
    outline = np.array([*outline, (56, 10), (90, 10), (90, 90), (10, 90)])
    corners = itertools.product(range(0, 400, 100), repeat=2)
    scene = ce.Scene([ce.Building(outline + corner, 20) for corner in corners])
    posts_m = ce.place_lamp_posts(scene, 40, height_m=5)
    assert (posts_m[:, 2] == 5).all()
    assert pdist(posts_m).min() >= 40
    assert not scene.height_at(posts_m[:, :2]).any()
    assert (abs(posts_m[:, :2] % 100 - 50).max(axis=1) > 25).all()
    street_m = [(x, y) for x in (100, 200, 300) for y in range(25, 375)]
    assert cdist(street_m, posts_m[:, :2]).min(axis=1).max() < 40 + 15
