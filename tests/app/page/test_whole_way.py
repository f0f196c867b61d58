"""The app in Chromium, as its user meets it."""

import http.client
import re
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect

from burstgen.analysis import read_screen, read_study
from burstgen.codegen import build
from support import codegen
from support.browser import drop, go, pick

MODEL = """
species: {mRNA: 0, protein: 0, precursor: 5}
parameters: {inducer: 1, k_on: 2, k_off: 1, k_make: 1, k_lose: 0.5}
reactions:
  transcription: {equation: -> mRNA, rate: k_on * inducer}
  mRNA_decay: {equation: mRNA ->, mass_action: k_off}
  translation: {equation: -> protein, rate: k_make * mRNA}
  protein_decay: {equation: protein ->, mass_action: k_lose}
  use: {equation: precursor ->, mass_action: k_lose}
"""
MARKUP = "<img src=x onerror=alert(1)>{{7*7}}`${6*7}`</script>"


@pytest.fixture
def induction(tmp_path):
    """A model, and two doses whose stimulus comes 3 h into the film. No heading gives the times away."""
    (model := tmp_path / "gene.yaml").write_text(MODEL)
    hours, tables = np.arange(0, 15.1, 0.5), []
    block = {"noise": {"k_lose": {"process": "lognormal", "cv": 0.4, "tau": 2}}, "burn_in": 6}
    for dose, name in ((1, "low"), (3, "high")):
        run = build(model).run(60, block=block, set={"inducer": dose}, times=hours[6:] - 3, seed=dose)
        values = np.pad(run["protein"].values, ((0, 0), (6, 0)))
        values = 100 + 50 * values + np.random.default_rng(dose).normal(0, 4, values.shape)
        cells = np.repeat([f"{name}{k}" for k in range(60)], len(hours))
        columns = {"cell": cells, "drug": name, "elapsed_x": np.tile(hours, 60), "GFP": values.ravel()}
        tables.append(pd.DataFrame(columns))
    pd.concat(tables).to_csv(tmp_path / "film.csv", index=False)
    return model, tmp_path / "film.csv"


def saved(page, folder, text):
    """Waits until the study file holds this."""
    for _ in range(1200):
        if re.search(text, (folder / "study.yaml").read_text(encoding="utf-8")):
            return page.wait_for_selector(".page:not(.busy)")
        page.wait_for_timeout(50)
    raise AssertionError(text)


def plotted(page, name, layer):
    """The values of one layer of a plot, as the page has them."""
    script = """(canvas, layer) => {
        const text = atob(getElement(canvas).figure.layers[layer].values);
        return [...new Float32Array(Uint8Array.from(text, (letter) => letter.charCodeAt(0)).buffer)];
    }"""
    return np.array(page.get_by_role("img", name=name).evaluate(script, layer))


def slide(page, label, key):
    canvas = page.get_by_role("img", name="The simulated cells")
    page.wait_for_selector(".page:not(.busy)")
    before = canvas.evaluate("canvas => canvas.toDataURL()")
    slider = page.get_by_role("slider", name=label)
    slider.click(position={"x": key * slider.bounding_box()["width"], "y": 12})
    page.wait_for_function(
        "([canvas, old]) => canvas.toDataURL() != old", arg=[canvas.element_handle(), before]
    )
    page.wait_for_selector(".page:not(.busy)")


def test_from_a_file_to_the_answer_of_the_command_line(open_tab, folder, induction, tmp_path):
    page = open_tab()
    drop(page, induction[1])
    expect(page.get_by_role("button", name="Next: the model")).to_be_disabled()
    page.get_by_role("button", name="elapsed_x:").click()
    page.get_by_role("menuitem", name="The time").click()
    saved(page, folder, "time_column: elapsed_x")
    page.get_by_role("button", name="h", exact=True).click()
    saved(page, folder, "time_unit: h")
    expect(page.locator(".panel .caption")).to_have_text(
        [re.compile("high60 cells"), re.compile("low60 cells")]
    )

    page.get_by_role("button", name="Next: the model").click()
    expect(page.get_by_text("Which model describes")).to_be_visible()
    drop(page, induction[0])
    pick(page, "Its rates count time in", re.compile("^h$"))
    saved(page, folder, "time-in-h.yaml")
    expect(page.get_by_text("The model treats high, low alike")).to_be_visible()
    pick(page, "The dose is", "inducer")
    saved(page, folder, "inducer")
    page.get_by_label("high", exact=True).fill("3")
    page.keyboard.press("Enter")
    saved(page, folder, "inducer: 3")
    expect(page.locator(".candidates .name")).to_have_text(["protein", "mRNA", "precursor"])
    page.locator(".candidates button").first.click()
    expect(page.locator(".warning").first).to_contain_text("shift")
    canvas = page.get_by_role("img", name="The model over the mean of low")
    canvas.hover(position={"x": 100, "y": 100})
    place = canvas.bounding_box()
    page.mouse.down()
    page.mouse.move(place["x"] + 100 + (place["width"] - 72) * 3 / 15, place["y"] + 100, steps=3)
    page.mouse.up()
    saved(page, folder, "shift")
    entries = read_study(folder / "study.yaml").data.values()
    assert [float(entry.shift.removesuffix(" h")) for entry in entries] == pytest.approx([3, 3], abs=0.1)

    with (folder / "study.yaml").open("a") as study:
        study.write("candidates: [k_lose, k_off]\nplanted: 0\n")
    go(page, "Screen")
    page.get_by_role("button", name="Start the screen").click()
    expect(page.locator(".stage")).to_have_text(re.compile(r"^[1-9]\d?%"))
    page.get_by_role("button", name="Cancel").click()
    page.get_by_role("button", name="Resume the screen").click()
    expect(page.get_by_text("The screen is running")).to_be_visible()
    page.close()

    page = open_tab()
    report = page.frame_locator("iframe")
    expect(report.locator("h1")).to_be_visible()
    (out,) = folder.glob("study-screen-*")
    result = read_screen(out)
    assert result.ranking[0].parameter == "k_lose"
    expect(report.locator(".verdict").first).to_contain_text("k_lose")
    with page.expect_download() as figure:
        report.get_by_role("link", name="PDF").first.click()
    assert figure.value.path().read_bytes().startswith(b"%PDF")
    with page.expect_download() as download:
        page.get_by_role("link", name="ranking.csv").click()
    assert codegen("screen", folder / "study.yaml", "-o", tmp_path / "again").returncode == 0
    assert download.value.path().read_bytes() == (tmp_path / "again" / "ranking.csv").read_bytes()
    assert read_screen(tmp_path / "again").answer == result.answer

    page.get_by_role("button", name="Next: explore").click()
    expect(page.get_by_role("combobox", name="What differs")).to_have_value("k_lose")
    page.get_by_text("With all else").click()
    slide(page, "Strength", 0.001)
    assert plotted(page, "The spreads", 1)[-1] < plotted(page, "The spreads", 0)[-1] / 3


def test_the_example_needs_no_file_and_its_sliders_redraw(open_tab):
    page = open_tab()
    go(page, "Data")
    page.get_by_role("button", name="SMAD2").click()
    expect(page.locator(".panel")).to_have_count(3)
    go(page, "Explore")
    expect(page.get_by_role("img", name="The simulated cells")).to_have_attribute(
        "data-drawn", re.compile("[2-9]")
    )
    slide(page, "Strength", 0.3)
    weak = plotted(page, "The spreads", 1)
    slide(page, "Strength", 0.7)
    assert plotted(page, "The spreads", 1).max() > 1.5 * weak.max()
    slide(page, "Correlation time", 0.9)
    assert len(plotted(page, "The simulated cells", 0)) == 375 * 91
    full = np.ptp(plotted(page, "The means", 1))
    slide(page, "Dose", 0.001)
    assert np.ptp(plotted(page, "The means", 1)) < full / 20


def test_a_dragged_file_is_taken_and_its_text_stays_text(open_tab, folder):
    rows = (f"{cell},{MARKUP}{cell % 2},{time},{cell + time % 3}" for cell in range(8) for time in range(6))
    table = "\n".join([f"cell,treatment,time (h),{MARKUP}", *rows])
    page = open_tab()
    go(page, "Data")
    script = "text => { const all = new DataTransfer(); all.items.add(new File([text], '../<b>.csv')); return all; }"
    dragged = {"dataTransfer": page.evaluate_handle(script, table)}
    page.locator(".welcome .q-uploader").dispatch_event("dragover", dragged)
    page.locator(".q-uploader__dnd").dispatch_event("drop", dragged)
    expect(page.locator(".panel .name")).to_have_text([MARKUP + "0", MARKUP + "1"])
    expect(page.locator(".sheet th").last).to_have_text(MARKUP)
    assert (folder / "_b_.csv").read_text() == table
    go(page, "Model")
    page.get_by_role("button", name="p53").click()
    expect(page.get_by_role("combobox", name=MARKUP + "1")).to_be_visible()
    expect(page.get_by_text(f"The model treats {MARKUP}0")).to_be_visible()
    assert not page.locator("img, b").count()


def test_bad_files_get_the_messages_of_the_command_line(open_tab, folder, tmp_path):
    (tmp_path / "word.csv").write_text("time (min),a,b\n0,1,2\n5,oops,3\n10,2,3\n15,1,1\n")
    (tmp_path / "broken.xml").write_text("<sbml><model>")
    page = open_tab()
    go(page, "Data")
    drop(page, tmp_path / "word.csv")
    message = codegen("inspect", "word.csv", cwd=tmp_path).stderr.removeprefix("error: ")
    assert "oops" in message
    expect(page.locator(".error > :first-child")).to_have_text(message)
    go(page, "Model")
    expect(page.get_by_text("Which model describes")).to_be_visible()
    drop(page, tmp_path / "broken.xml")
    message = codegen("check", "broken.xml", cwd=tmp_path).stderr.removeprefix("error: ")
    expect(page.get_by_role("alert")).to_contain_text(message)
    assert "model:" not in (folder / "study.yaml").read_text()


def test_a_stimulus_after_the_film_can_be_taken_back(open_tab, folder):
    page = open_tab()
    go(page, "Data")
    page.get_by_role("button", name="p53").click()
    page.get_by_role("button", name="Next: the model").click()
    page.get_by_label("stimulus at").fill("99")
    page.keyboard.press("Enter")
    expect(page.locator(".error")).to_contain_text("before the model's time 0")
    page.get_by_role("button", name="Forget").click()
    expect(page.get_by_label("stimulus at")).to_have_value("0")


def test_the_server_is_on_loopback_and_behind_its_guard(server, folder):
    process, address, _ = server
    listening = [one.laddr for one in psutil.Process(process.pid).net_connections() if one.status == "LISTEN"]
    place = urlsplit(address)
    assert listening == [("127.0.0.1", place.port)]

    def answer(path, **headers):
        connection = http.client.HTTPConnection(place.netloc)
        connection.request("GET", path, headers=headers)
        response = connection.getresponse()
        connection.close()
        return response

    cookie = answer(f"/?{place.query}").getheader("set-cookie").partition(";")[0]
    assert "default-src 'self'" in answer("/", Cookie=cookie).getheader("content-security-policy")
    assert answer("/").status == answer("/screen/report.html").status == 403
    (folder / "study.yaml").write_text("model: p53\ndata: [cells.csv]\n")
    assert answer("/screen/..%2Fstudy.yaml", Cookie=cookie).status == 404
    socket = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket"
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
    upgrade |= {"Sec-WebSocket-Key": "A" * 22 + "==", "Origin": f"http://{place.netloc}"}
    assert answer(socket, Cookie=cookie, **upgrade).status == 101
    assert answer(socket, **upgrade).status == 403
    assert answer(socket, Cookie=cookie, **upgrade | {"Origin": "http://other.invalid"}).status == 403
