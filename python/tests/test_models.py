import math

import pytest
import shapely

import throng
from throng.models import Body, Geodesic, Lattice, plan

ROUND_A_PILLAR = shapely.box(0, 0, 10, 6) - shapely.box(4, 2, 6, 4)
NAN = float("nan")


def test_a_geodesic_walker_has_the_free_speed_and_is_pushed_by_others():
    assert Geodesic((10, 2)).velocity((0, 2)) == pytest.approx((1.35, 0))
    assert Geodesic((10, 2), destination_pull=10).walk((0, 2), 3) == pytest.approx((3, 2))
    assert Geodesic((10, 2)).velocity((0, 2), people=[(0.3, 2.5)])[1] < 0
    assert Geodesic((10, 2)).potential((0, 2)) == pytest.approx(135)


def test_routes_pass_a_pillar_on_both_sides():
    routes = Geodesic((9, 3), ROUND_A_PILLAR).routes((1, 3), most=2)
    below, above = sorted(route[len(route) // 2][1] for route in routes)
    assert below < 2 and above > 4


def test_a_free_plan_costs_the_least_and_a_detour_more():
    free = plan(Body((0, 0)), direction=(0, 3))
    assert free.energy == pytest.approx(7 * 2 * math.sqrt(2.23 * 1.25), rel=0.01)
    detour = plan(Body((0, 0)), [Body((0.1, 2))], direction=(0, 1))
    assert detour.velocity[0] < 0 and detour.energy > free.energy
    assert plan(Body((0, 0)), goal=(3, 0), speed=0.8).velocity == pytest.approx((0.8, 0), abs=0.05)
    assert plan(Body((3, 3)), direction=(1, 0), distance=2, floor=shapely.box(0, 0, 4, 6)).energy is None


def test_a_lattice_counts_moves_and_is_read_back(tmp_path):
    lattice = Lattice((0, 0, 3, 2), cell=1, period=1)
    straight = [(0.5, 0.5), (1.5, 0.5), (2.5, 0.5)]
    for path in straight, straight, straight, [*straight[:2], (2.5, 1.5)]:
        lattice.learn([(second, *point) for second, point in enumerate(path)])
    lattice.save(tmp_path / "lattice.bin")
    lattice = Lattice.load(tmp_path / "lattice.bin")
    assert (lattice.moves, lattice.probability(straight, tensor="D2Q9", plain=True)) == (8, 0.75)
    assert lattice.likeliest_path(straight[0], straight[-1]) == straight
    drawn = lattice.simulate(400, seed=1, plain=True)
    assert drawn.count(straight) == pytest.approx(300, abs=40)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Geodesic((NAN, 0)), "the goal cannot be"),
        (lambda: Geodesic((5, 3), ROUND_A_PILLAR), "the goal"),
        (lambda: Geodesic((0, 0), "POLYGON(("), "the floor"),
        (lambda: Geodesic((0, 0), pull=1), "unknown field `pull`"),
        (lambda: Geodesic((0, 0), radius=NAN), "no finite number"),
        (lambda: Geodesic((0, 0)).walk((1, 1), -1), "seconds is -1"),
        (lambda: Geodesic((0, 0)).routes((1, 1)), "need a floor"),
        (lambda: plan(Body((0, 0))), "a direction or a goal"),
        (lambda: plan(Body((0, 0)), direction=(0, 0)), "no length"),
        (lambda: plan(Body((0, 0)), [Body((1, 1), radius=NAN)], direction=(0, 1)), "radius"),
        (lambda: Lattice((0, 0, 0, 0)), "hold nothing"),
        (lambda: Lattice((0, 0, 1, 1), cell=0), "cell is 0"),
        (lambda: Lattice((0, 0, 1, 1)).simulate(1), "empty"),
        (lambda: Lattice((0, 0, 1, 1)).learn([(1, 0, 0), (0, 0, 0)]), "backward"),
        (lambda: Lattice((0, 0, 1, 1)).likeliest_path((0.5, 0.5), (9, 9)), "outside"),
        (lambda: Lattice.load("absent.bin"), "absent.bin"),
    ],
)
def test_an_impossible_request_names_its_cause(call, message):
    with pytest.raises(throng.Error, match=message):
        call()
