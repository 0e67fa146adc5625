import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from roomgeom import NextPosition, load_room, save_room
from roomgeom.errors import InputError
from roomgeom.report.directions import directions
from roomgeom.report.lengths import Units
from roomgeom.report.page import page_html
from roomgeom.report.plan_figure import plan_figure
from tests.rooms import BOX, SAMPLES, prism, turned

UP = np.array([0.0, 0.0, 1.0])


def advised(room, position=(5.2, 3.1, 1.5), aim=(0.0, -1.0, 0.0)):
    return replace(room, next_position=NextPosition(np.array(position), np.array(aim), "to try"))


def followed(words, room):
    """Where a person who did as the words say would put the loudspeaker, and its aim."""

    def amount(pattern, negative):
        found = re.search(pattern, words)
        return float(found[1]) * (-1 if found[2] == negative else 1) if found else 0.0

    names = re.search(r"from (mic \d) towards (mic \d)", words).groups()
    eye, mark = (room.microphones[room.microphone_names.index(name)] * [1, 1, 0] for name in names)
    forward = (mark - eye) / np.linalg.norm(mark - eye)
    place = mark + amount(r"([\d.]+) m (beyond|short)", "short") * forward
    place += amount(r"([\d.]+) m to the (left|right)", "right") * np.cross(UP, forward)
    place += amount(r"([\d.]+) m (above) the floor", None) * UP
    target = room.microphone_names.index(re.search(r"level towards (mic \d)", words)[1])
    towards = (room.microphones[target] - place) * [1, 1, 0]
    turn = Rotation.from_euler("z", amount(r"(\d+)° to its own (left|right)", "right"), True)
    level = turn.apply(towards / np.linalg.norm(towards))
    tilt = np.radians(amount(r"(\d+)° (up|down)", "down"))
    return place, np.cos(tilt) * level + np.sin(tilt) * UP


@pytest.mark.parametrize("seed", range(8))
def test_following_the_words_leads_to_the_place_and_the_aim(seed):
    random = np.random.default_rng(seed)
    place, aim = random.uniform([3.9, 0.5, 0.9], [5.5, 3.5, 1.8]), random.normal(0, [1, 1, 0.3])
    room = advised(prism(BOX), place, aim / np.linalg.norm(aim))
    reached, faced = followed(directions(room), room)
    assert reached == pytest.approx(place, abs=0.08)
    assert faced @ room.next_position.aim > np.cos(np.radians(8))


def test_the_nearest_walls_are_a_check_in_either_unit():
    room = advised(prism(BOX))
    assert "0.8 m from wall 2 and 0.9 m from wall 3" in directions(room)
    assert "4\N{PRIME} 11\N{DOUBLE PRIME} above the floor" in directions(room, Units(feet=True))


def test_the_words_do_not_depend_on_the_frame():
    room = advised(prism(BOX))
    place, aim = room.next_position.position, room.next_position.aim
    start, tip = turned(replace(room, sources=np.array([place, place + aim]))).sources
    other = advised(turned(room), start, tip - start)
    assert re.sub(r"\(.*\)", "", directions(other)) == re.sub(r"\(.*\)", "", directions(room))


def test_one_microphone_is_read_from_its_front_even_with_no_wall():
    room = replace(SAMPLES["no walls"](), microphones=np.zeros((1, 3)), microphone_names=("W",))
    words = directions(advised(room, (-1.2, 0.8, 0.4)))
    assert "its front" in words
    assert "1.2 m behind the microphone, 0.8 m to the left and 0.4 m higher" in words


def test_the_plan_and_the_page_show_it_only_if_there_is_one():
    settled = SAMPLES["box"]()
    room = advised(replace(settled, microphone_names=tuple(f"<b>{n}" for n in range(5))))
    (label,) = (text for text in plan_figure(room).axes[0].texts if text.get_text() == "next")
    assert label.xy == pytest.approx((5.2, 3.1))
    assert "Look from &lt;b&gt;" in page_html(room, [])
    assert directions(settled) == ""
    assert "Next position" not in page_html(settled, [])


def test_it_is_stored_and_an_aim_that_is_a_point_is_refused(tmp_path):
    room = advised(SAMPLES["open side"]())
    save_room(room, tmp_path / "room.json")
    assert directions(load_room(tmp_path)) == directions(room)
    save_room(advised(room, aim=(6.0, 2.0, 1.5)), tmp_path / "room.json")
    with pytest.raises(InputError, match=r'"aim".*length 1'):
        load_room(tmp_path)
