"""The HTML plot, in headless Chromium with a real mouse."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

import saltus

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
]
BLUE, ORANGE = (0x1F, 0x6F, 0xC5), (0xE8, 0x73, 0x1A)
EVENT_LINE = (0xCB, 0xD2, 0xD9)
SIZES = "model Sizes Real big, tiny; equation der(big) = 1e9; der(tiny) = 1e-9; end Sizes;"


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "these tests need Chromium on the PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=FLAGS)


@pytest.fixture
def show(browser, tmp_path):
    """Opens the plot of a run. The page must raise no error and fetch nothing."""
    tab, problems, requests = browser.new_page(), [], []
    tab.on("pageerror", lambda error: problems.append(error))
    tab.on("console", lambda message: problems.append(message.text))
    tab.on("request", lambda request: requests.append(request.url))
    path = tmp_path / "plot.html"

    def show(model, **arguments):
        model.run(plot=path, **arguments)
        tab.goto(path.as_uri())
        return tab

    yield show
    tab.close()
    assert (problems, requests) == ([], [path.as_uri()])


def point_at(tab, x, y, chart=0):
    script = """([index, x, y]) => {
        const chart = page.charts[index];
        chart.stage.scrollIntoView({ block: "nearest" });
        const [box, place] = [chart.stage.getBoundingClientRect(), chart.pixel(x, y)];
        return [box.left + place[0], box.top + place[1]];
    }"""
    tab.mouse.move(*tab.evaluate(script, [chart, x, y]))


def readout(tab):
    cells = tab.locator("#readout > *").all_inner_texts()
    numbers = [float(text.replace("\N{MINUS SIGN}", "-")) for text in cells[1::2]]
    return dict(zip(cells[::2], numbers, strict=True))


def pixels(tab, colour):
    script = """(colour) => {
        const canvas = document.querySelector("canvas");
        const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
        copy.drawImage(canvas, 0, 0);
        const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
        const is = (i) => data[i + 3] === 255 && colour.every((part, k) => data[i + k] === part);
        let count = 0;
        for (let i = 0; i < data.length; i += 4) count += is(i);
        return count;
    }"""
    return tab.evaluate(script, colour)


def shown_times(tab):
    return tab.evaluate("page.charts.map((chart) => chart.view.x)")


def test_the_cursor_reads_every_curve(show, saw):
    tab = show(saw, stop=4)
    point_at(tab, 2.25, 1)
    assert readout(tab) == pytest.approx({"time": 2.25, "x": 0.25, "teeth": 2}, abs=0.01)


def test_dragging_zooms_all_charts_and_a_double_click_resets(show):
    tab = show(saltus.loads(SIZES), stop=4)
    point_at(tab, 1, 2e9)
    tab.mouse.down()
    point_at(tab, 2, 2e9)
    tab.mouse.up()
    assert shown_times(tab) == [pytest.approx([1, 2], abs=0.01)] * 2

    point_at(tab, 1.75, 1.5e9)
    tab.keyboard.down("Shift")
    tab.mouse.down()
    point_at(tab, 1.25, 1.5e9)
    tab.mouse.up()
    assert shown_times(tab) == [pytest.approx([1.5, 2.5], abs=0.02)] * 2

    tab.locator(".stage").first.dblclick()
    assert shown_times(tab) == [[0, 4]] * 2
    assert tab.get_by_role("button", name="Reset zoom").is_disabled()


def test_a_name_toggles_its_curve(show, predation):
    tab = show(predation, stop=50)
    assert min(pixels(tab, BLUE), pixels(tab, ORANGE)) > 100
    tab.get_by_role("button", name="predators").click()
    assert (pixels(tab, BLUE) > 100, pixels(tab, ORANGE)) == (True, 0)
    point_at(tab, 10, 1)
    assert list(readout(tab)) == ["time", "x"]


def test_events_are_marked_until_they_are_switched_off(show, saw):
    tab = show(saw, stop=3.5, variables="teeth")
    assert pixels(tab, EVENT_LINE) > 600
    tab.get_by_label("Events").uncheck()
    assert pixels(tab, EVENT_LINE) == 0


def test_a_phase_plot_reads_its_nearest_point(show, predation):
    tab = show(predation, stop=10, phase=("x", "y"))
    point_at(tab, 1, 0.1)
    assert readout(tab) == pytest.approx({"x: prey": 1, "y: predators": 0.1}, abs=0.01)


def test_a_grid_follows_its_slider(show, plate):
    tab = show(plate, variables="m")
    point_at(tab, 4, 2)
    assert readout(tab) == pytest.approx({"m[2,4]": 24})
    tab.get_by_role("slider").fill("0")
    point_at(tab, 1, 3)
    assert readout(tab) == {"m[3,1]": 0}


def test_a_heat_map_reads_its_cells(show):
    rod = "model Rod Real u[20]; equation for i in 1:20 loop der(u[i]) = i; end for; end Rod;"
    tab = show(saltus.loads(rod))
    point_at(tab, 0.5, 16)
    assert readout(tab) == pytest.approx({"time": 0.5, "u[16]": 8}, rel=0.01)


def test_a_description_stays_text(show):
    text = "</script><script>throw 1</script><img src=x> &amp; =1"
    tab = show(saltus.loads(f'model M Real x "{text}"; equation der(x) = 1; end M;'))
    assert tab.locator(".legend small").inner_text() == text
    assert (tab.locator("script").count(), tab.locator("img").count()) == (2, 0)


def test_logarithmic_axes_read_as_values(show, decay):
    tab = show(decay, stop=10, log="xy", rtol=1e-9, atol=1e-12)
    point_at(tab, 0, -0.4)
    assert readout(tab) == pytest.approx({"time": 1, "x": 0.367879}, rel=1e-2)
