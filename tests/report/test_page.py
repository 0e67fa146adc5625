import re
import shutil
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

from roomgeom import explain, room_acoustics
from roomgeom.report.lengths import Units
from roomgeom.report.options import ReportOptions
from roomgeom.report.page import page_html
from roomgeom.report.traces import make_traces
from roomgeom.result import NextPosition, Peak
from tests.decays import decaying_noise
from tests.rooms import SAMPLES, responses_of, with_doubts, with_peaks

QUIET_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
COLLISIONS = """() => [...document.querySelectorAll("svg")].flatMap((svg) => {
  const texts = [...svg.querySelectorAll("text")];
  const boxes = texts.map((text) => [text, text.getBoundingClientRect()]);
  const overlap = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 2
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 2;
  return boxes.filter(([, a], index) => boxes.slice(index + 1).some(([, b]) => overlap(a, b)))
    .map(([text]) => text.textContent);
})"""
DESKTOP, PHONE = 1280, 360


@pytest.fixture(scope="module")
def tab():
    """One for all tests, since each new one starts a process."""
    sync_api = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not on the PATH")
    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET_FLAGS)
        yield browser.new_page(offline=True)


@pytest.fixture
def opened(tab, tmp_path):
    """Open a room's page offline. Any error, dialogue or request for another file fails."""

    @contextmanager
    def open_page(room, *, width=DESKTOP, audio=True, most=100, acoustics=None, **options):
        path = tmp_path / "report.html"
        traces = make_traces(room, responses_of(room) if audio else None, most=most)
        path.write_text(
            page_html(room, traces, acoustics, ReportOptions(**options)), encoding="utf-8"
        )
        events = []
        listeners = dict.fromkeys(("pageerror", "console", "dialog"), lambda it: events.append(it))
        listeners["request"] = lambda request: events.append(request.url)
        for event, listener in listeners.items():
            tab.on(event, listener)
        tab.set_viewport_size({"width": width, "height": 900})
        tab.emulate_media(media="null")
        tab.mouse.move(0, 0)
        try:
            tab.goto(path.as_uri())
            yield tab
        finally:
            for event, listener in listeners.items():
                tab.remove_listener(event, listener)
        assert events == [path.as_uri()]

    return open_page


def corners(page, selector):
    return page.locator(selector).first.get_attribute("points").split()


def test_pointing_at_an_echo_shows_its_path(opened):
    room = SAMPLES["turned"]()
    with opened(room) as page:
        page.select_option("#source", "1")
        page.select_option("#microphone", "3")
        page.locator("#response").scroll_into_view_if_needed()
        # Single bounces are drawn last, in order of arrival, and then the direct sound.
        dot = page.locator("#response .dot").nth(-2).bounding_box()
        page.mouse.move(dot["x"] + dot["width"] / 2, dot["y"] + dot["height"] / 2)
        heard = [echo for echo in room.echoes if (echo.source, echo.microphone) == (1, 3)]
        last = max((echo for echo in heard if len(echo.walls) == 1), key=lambda echo: echo.seconds)
        delay = 1000 * (last.seconds - heard[0].seconds)
        assert page.inner_text("#readout").startswith(
            f"{room.walls[last.walls[0]].name}: {delay:.2f} ms after"
        )
        assert len(corners(page, "#room .path")) == len(corners(page, "#plan .path")) == 3
        assert page.locator("#room .chosen").count() == 1

        page.press("#response", "ArrowRight")
        assert "→" in page.inner_text("#readout")
        assert len(corners(page, "#room .path")) == 4


def test_the_room_turns_by_dragging_and_by_keys(opened):
    with opened(SAMPLES["ell"]()) as page:
        first = corners(page, "#room .face")
        page.drag_and_drop("#room", "#room", target_position={"x": 20, "y": 20})
        dragged = corners(page, "#room .face")
        page.press("#room", "ArrowLeft")
        assert len(first) == 6
        assert first != dragged != corners(page, "#room .face")
        written = page.locator("#plan text").all_text_contents()
        assert {"7.00", "3.00", "2.50", "4.00", "5.50", "wall 6"} <= set(written)


@pytest.mark.parametrize("name", ["box", "open side", "floor only", "no walls"])
def test_every_kind_of_result_fits_a_phone(name, opened):
    room = SAMPLES[name]()
    with opened(room, width=PHONE, audio=name != "floor only") as page:
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE
        assert "NaN" not in page.inner_html("main")
        assert page.locator("#warnings li").all_inner_texts() == list(room.warnings)
        assert page.locator("[data-surface]").count() == len(room.walls) + len(room.reflectors)
        assert bool(page.locator("#room .open").count()) == bool(room.openings)


def test_a_users_text_stays_text(opened):
    names = ("<script>", "=1+1", "</script><script>alert(1)</script>", "{{ 7 * 7 }}", "<!--")
    room = SAMPLES["box"]()
    wall = replace(room.walls[0], name='"><img src=x>')
    room = replace(room, microphone_names=names, warnings=names, walls=(wall, *room.walls[1:]))
    with opened(room, title=names[2], date=names[0], author=names[2], notes=names[3]) as page:
        assert (page.inner_text("#author"), page.inner_text("#notes p")) == names[2:4]
        assert page.title() == page.inner_text("h1") == names[2]
        assert page.inner_text("figcaption") == wall.name
        assert wall.name in page.locator("#spots td").all_inner_texts()
        assert page.locator("#microphone option").all_text_contents() == list(names)
        assert page.locator("#warnings li").all_inner_texts() == list(names)
        assert page.inner_text("[data-surface] th") == wall.name


def test_a_page_that_holds_some_responses_says_so(opened):
    with opened(SAMPLES["box"](), most=2) as page:
        page.select_option("#source", "1")
        assert page.input_value("#microphone") == "4"
        assert "2 of the 10 responses" in page.inner_text("main")


def test_the_panels_follow_the_chosen_seat(opened):
    room = with_peaks(SAMPLES["box"]())
    with opened(room, source=1, microphone=2) as page:
        assert page.inner_text("#reflections .pair") == "source 2 to mic 2"
        assert " to mic 2), at " in page.inner_text("#findings")
        for seat in (2, 0):
            page.select_option("#seat", str(seat))
            panels = explain(room, microphone=seat).panels
            assert page.locator("#panels tbody tr").count() == len(panels) > 0
            assert page.locator("#sheets .panel").count() == len(panels)
            written = " ".join(page.locator("#sheets text").all_text_contents())
            assert all(f"{panel.width:.2f} \N{MULTIPLICATION SIGN}" in written for panel in panels)
            assert f"mic {seat}" in page.locator("#plan text").all_text_contents()
            start, end = room.sources[1], room.microphones[seat]
            x = (start + (end - start) * start[2] / (start[2] + end[2]))[0]
            assert f"{min(x, 6 - x):.2f} m from wall" in page.inner_text("#spots")


def test_an_unexplained_peak_is_marked_and_listed(opened):
    room = with_peaks(SAMPLES["box"]())
    desk = Peak(0, 0, None, room.peaks[0].seconds + 0.0021, -4.0)
    with opened(replace(room, peaks=(*room.peaks, desk)), audio=False) as page:
        assert page.locator("#response .unexplained").count() == 1
        page.hover("#spots tr:has-text('unexplained')")
        assert page.inner_text("#readout").startswith("unexplained: 2.10 ms after")


def test_a_whole_report_prints_on_a_few_pages_and_fits_a_phone(opened):
    room = with_doubts(with_peaks(SAMPLES["box"]()))
    advice = NextPosition(np.array([3.0, 3.0, 1.0]), np.array([1.0, 0.0, 0.0]), "to try")
    room = replace(room, next_position=advice, warnings=("Give --latency for mic 3.",))
    figures = room_acoustics(decaying_noise(0.5, channels=1), room)
    with opened(room, width=PHONE, acoustics=figures, units=Units(feet=True)) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE
        assert page.inner_text(".tile dd").endswith("± 0.8\N{DOUBLE PRIME}")
        for paper in ("A4", "Letter"):
            assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) in (5, 6, 7)
        page.emulate_media(media="print")
        sizes = page.locator(".card").evaluate_all(
            "all => all.map(c => [c.scrollWidth, c.offsetHeight])"
        )
        # In CSS pixels, within the margins: the width of A4 and the height of Letter.
        assert all(width < 688 and height < 950 for width, height in sizes)
        assert not page.is_visible("#source")
        first_page = page.inner_text("body").partition("Where to treat")[0]
        assert "The decay time is 0.5" in first_page
        assert "--" not in first_page and "position to try" not in first_page
        assert "mic 3" in page.locator("#next-plan text").all_text_contents()
        assert page.evaluate(COLLISIONS) == []
