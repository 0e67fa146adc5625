import shutil
from contextlib import contextmanager
from dataclasses import replace

import pytest

from roomgeom.report.page import page_html
from roomgeom.report.traces import make_traces
from tests.rooms import SAMPLES, responses_of

QUIET_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
DESKTOP, PHONE = 1280, 360


@pytest.fixture(scope="module")
def browser():
    sync_api = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not on the PATH")
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET_FLAGS)


@pytest.fixture
def opened(browser, tmp_path):
    """Open a room's page offline. Any error, dialogue or request for another file fails."""

    @contextmanager
    def open_page(room, *, width=DESKTOP, audio=True, most=100):
        path = tmp_path / "report.html"
        traces = make_traces(room, responses_of(room) if audio else None, most=most)
        path.write_text(page_html(room, traces), encoding="utf-8")
        with browser.new_page(viewport={"width": width, "height": 900}, offline=True) as page:
            events = []
            for event in ("pageerror", "console", "dialog"):
                page.on(event, lambda happened: events.append(happened))
            page.on("request", lambda request: events.append(request.url))
            page.goto(path.as_uri())
            yield page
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
    with opened(room) as page:
        assert page.locator("#microphone option").all_text_contents() == list(names)
        assert page.locator("#warnings li").all_inner_texts() == list(names)
        assert page.inner_text("[data-surface] th") == wall.name


def test_a_page_that_holds_some_responses_says_so(opened):
    with opened(SAMPLES["box"](), most=2) as page:
        page.select_option("#source", "1")
        assert page.input_value("#microphone") == "4"
        assert "2 of the 10 responses" in page.inner_text("main")
