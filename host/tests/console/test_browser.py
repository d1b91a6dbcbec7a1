"""The journey in real Chromium, against `tidecal serve` as a user starts it."""

import re
from pathlib import Path

import pytest

from tidecal.archive.search import search
from tidecal.archive.store import Archive
from tidecal.certificate.verify import verify_certificate
from tidecal.files import read_source

expect = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed").expect

EXAMPLE = Path(__file__).parents[2] / "tidecal/procedures/examples/radar-level.csv"
HOSTILE = '=1+1 <b>& "x"'
TOO_SMALL = """() => [...document.querySelectorAll('button, .button, .tile, nav a, select, input')]
    .filter((each) => each.offsetParent && each.offsetHeight < 44).map((each) => each.outerHTML)"""


def press(page, words):
    """Leaves a screen, once it is seen to fit the window and a finger."""
    control = page.locator("a, button").filter(has_text=words).locator("visible=true").last
    control.wait_for()
    page.wait_for_load_state()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert page.evaluate(TOO_SMALL) == []
    control.click()


def test_from_a_blank_controller_to_an_issued_certificate(serve, browser, tidecal_home):
    server, url = serve("--demo")
    page = browser(url).new_page()
    page.goto("/")
    press(page, "Start a calibration")
    press(page, "Radar tide gauge")
    page.get_by_label("Station").fill(HOSTILE)
    page.get_by_label("Maximum permissible error").fill("15 mm")
    press(page, "Save and go on")
    job_page = page.url
    press(page, "Take them with the controller")
    press(page, "Install the firmware")
    press(page, "Check the wiring")
    expect(page.locator(".channel b")).to_have_text(["4010 mm", "4000 mm"])
    press(page, "Start the run")
    press(page, "Go on")
    expect(page.locator("#figures")).to_contain_text("Steady")
    expect(page.locator("#instruction")).to_contain_text("All steps are taken")
    # The published readings give these.
    expect(page.locator("dd")).to_have_text(["10", "10 mm", "0.4714 mm"])
    expect(page.locator("#plot circle")).to_have_count(20)

    page.locator("[data-reading='3']").click()
    page.get_by_label("Reason").locator("visible=true").fill(HOSTILE)
    page.keyboard.press("Enter")
    expect(page.locator("tr.struck")).to_contain_text(HOSTILE)
    # Without 4011: nine errors that sum to 89 mm, one of them 9 mm.
    expect(page.locator("dd")).to_have_text(["9", re.compile(r"9\.88"), re.compile(r"0\.333")])
    press(page, "Finish and see the result")
    expect(page.locator(".verdict h2")).to_have_text("Pass")
    expect(page.locator(".lead")).to_contain_text(HOSTILE)
    expect(page.locator(".chart svg")).to_have_count(4)
    press(page, "Preview the certificate")
    expect(page.locator(".obstacles")).to_contain_text("simulated")
    expect(page.get_by_text("Issue the certificate")).to_have_count(0)

    page.goto(job_page)
    press(page, "They are in a spreadsheet")
    page.locator("[type=file]").set_input_files(EXAMPLE)
    press(page, "See the result")
    expect(page.locator(".results :is(.error, .U)")).to_have_text(["10", "2"])
    press(page, "Preview the certificate")
    page.get_by_label("Language of the certificate").select_option("en")
    expect(page.get_by_text("Issue the certificate")).to_be_disabled()
    press(page, "Update the draft")
    press(page, "Issue the certificate")
    page.locator("dialog .primary").click()
    with page.expect_download() as download:
        press(page, "Download the PDF")
    verification = verify_certificate(read_source(download.value.path()))
    assert verification.passed
    assert re.fullmatch(r"DEMO-\d{4}-0001", verification.number)

    press(page, "Archive")
    page.get_by_label("Station").fill("<B>&")
    press(page, "Search")
    expect(page.locator("tbody tr")).to_have_count(3)
    press(page, "DEMO-004")
    expect(page.locator("main")).to_contain_text(verification.number)
    server.terminate()
    server.wait()
    assert {each.name for each in tidecal_home.iterdir()} <= {"tokens.sqlite"}


def test_a_typed_run_outlives_the_tab_the_cable_and_the_server(cable, serve, browser):
    server, url = serve("--port", cable.port)
    tablet = browser(url, "zh-CN", 768, 1024)
    page = tablet.new_page()
    page.goto("/jobs/new?procedure=rain-cylinder")
    page.locator("[name='run.points']").fill("０.１")
    page.locator("[name='run.readings']").fill("4")
    page.locator("summary").first.click()
    page.locator("[name='channels.volume.values']").fill("3.14")
    expect(page.locator("[name='channels.volume.baud']")).to_be_hidden()
    press(page, "保存并继续")
    press(page, "用控制器采集")
    press(page, "直接开始")
    press(page, "继续")

    def record(page, text, n):
        expect(page.locator("#value")).to_be_focused()
        page.keyboard.type(text, delay=150)  # Slowly, so that the page is refreshed meanwhile.
        page.keyboard.press("Enter")
        expect(page.locator("#n")).to_have_text(str(n))

    record(page, "0.l1", 0)
    expect(page.locator("#problem")).to_contain_text("无法识别")
    expect(page.locator("#value")).to_have_value("0.l1")
    page.locator("#value").clear()
    record(page, "0.11", 1)

    page.close()
    page = tablet.new_page()
    page.goto("/")
    press(page, "返回校准")
    record(page, "0.12", 2)

    cable.plugged = False
    expect(page.locator("#link")).to_have_text("连接已断开")
    expect(page.locator("#answer button")).to_be_disabled()
    cable.plugged = True
    expect(page.locator("#link")).to_have_text("已连接")
    record(page, "0.13", 3)

    server.kill()
    server.wait()
    expect(page.locator("#offline")).to_be_visible()
    serve("--port", cable.port, port=url.rpartition(":")[2])
    expect(page.locator("#offline")).to_be_hidden()
    expect(page.locator("#link")).to_have_text("已连接")
    record(page, "0.14", 4)

    press(page, "结束并查看结果")
    page.get_by_text("读数 4 个，其中剔除 0 个").click()
    typed = page.locator("details.card tbody td:nth-child(3), details.card tbody td:nth-child(4)")
    expect(typed.filter(has_text="mm")).to_have_text(["0.11 mm", "0.12 mm", "0.13 mm", "0.14 mm"])
    with Archive.open() as archive:
        assert [(each.kind, each.problem) for each in search(archive)] == [("log", None)]
