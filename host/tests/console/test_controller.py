import math
import re
import time

import pytest

from tidecal.archive.search import search
from tidecal.archive.store import Archive
from tidecal.controller.link import Link
from tidecal.files import home_folder
from tidecal.messages import Text
from tidecal.web.console.demo import demonstration
from tidecal.web.console.live_plot import Dot, plot_of

TYPED = {"run.points": "0.1, 0.5", "run.readings": "2", "channels.volume.values": "3.14, 15.71"}


@pytest.fixture
def operator(cable, visit):
    visitor = visit(cable.port)
    visitor.wait("/controller", "Connected")
    return visitor


def order(visitor, action, words, job="", **fields):
    url = f"/controller?job={job}"
    return visitor.wait(visitor.post(url, {"action": action, **fields}).url, words)


def start(visitor, procedure, changes=None):
    order(visitor, "start", "Done", visitor.job(procedure, changes))


def answer(visitor, prompt, **fields):
    return visitor.post("/run", visitor.wait("/run", prompt).fields | fields)


def test_a_port_is_chosen_only_from_those_attached(visitor, attached, cable):
    visitor.wait("/controller", "No controller is plugged in")
    assert (
        "not attached" in visitor.post("/controller", {"action": "choose", "port": cable.port}).text
    )
    order(visitor, "flash", "Plug the controller in")
    attached |= {cable.port: "Pico", "never-opened": "Another board"}
    assert visitor.wait("/controller", "Choose a port").status == 200
    visitor.post("/controller", {"action": "choose", "port": cable.port})
    visitor.wait("/controller", "Connected")

    del attached[cable.port]
    cable.plugged = False
    visitor.wait("/controller", "Choose a port")


def test_a_given_port_is_the_only_one(visit, attached):
    attached["attached"] = "Pico"
    visitor = visit("given")
    assert (
        "not attached" in visitor.post("/controller", {"action": "choose", "port": "attached"}).text
    )


def test_a_wiring_fault_is_shown_with_its_hint(operator):
    job = operator.job(changes={"channels.indication.address": "9"})
    screen = order(operator, "probe", "Start all the same", job)
    assert "swapping A and B" in screen.text
    assert "4000 mm" in screen.text


def test_a_stale_page_cannot_act_and_a_retake_keeps_the_old_readings(operator):
    start(operator, "rain-cylinder", TYPED)
    answer(operator, "Step 1 of 2")
    stale = operator.wait("/run", "type the indication").fields | {"value": "0.11"}
    operator.post("/run", stale)
    assert "had moved on" in operator.post("/run", stale).text
    answer(operator, "1 / 2", value="0.19")
    assert "reason is needed" in answer(operator, "Step 2", action="retake", step="0").text
    screen = answer(operator, "Step 2", action="retake", step="0", reason="Spilt")
    assert "Step 1 of 2, 0.1 mm: set this point" in screen.text
    assert screen.html.count('<tr class="struck">') == 2
    order(operator, "flash", "Finish the run first")


def test_a_command_is_not_kept_while_the_cable_is_out(operator, cable):
    start(operator, "radar-level")
    go = operator.wait("/run", "set this point").fields
    cable.plugged = False
    operator.wait("/run", "Link lost")
    assert "nothing was sent" in operator.post("/run", go).text
    cable.plugged = True
    assert "set this point" in operator.wait("/run", "Connected").text


def test_a_run_that_ended_unseen_is_uploaded_and_only_then_erased(operator, cable, monkeypatch):
    start(operator, "radar-level")
    answer(operator, "set this point")
    name = operator.wait("/run", "All steps are taken").fields["run"]
    assert "n = 10" in operator.get("/run/budget").text
    # With no page open, the port is free for another program.
    with monkeypatch.context() as patch:
        patch.setattr("tidecal.web.console.attendant._UNWATCHED_S", 0)
        while operator.attendant.glance().state != "looking":
            time.sleep(0.02)
    with Link(cable.port) as link:
        link.ask("do_finish", run=name)
    done = operator.wait(answer(operator, "The run has ended").url, "Done")
    result = operator.get(done.link("/results/"))
    assert "4000 4000 4010 10 2 2" in result.text

    order(operator, "pull", "in the archive: 1")
    assert name not in order(operator, "erase", "The log is erased", run=name).text
    log = operator.client.get(f"{result.url}/file").content
    assert operator.post("/add", file=("renamed.bin", log)).url == result.url
    revised = operator.submit(f"{result.url}/job", {"people.checked_by": "Another"})
    assert "Job revised after the run" in revised.text
    with Archive.open() as archive:
        assert [each.name for each in search(archive)] == [f"{name}.tcl"]


def test_a_hand_probes_readings_are_listed_and_struck(operator, cable):
    cable.board.speed = 30
    start(operator, "in-situ", {"channels.reference.source": "operator"})
    while not re.search(r"Modbus RTU \d", operator.get("/run").text):
        time.sleep(0.05)
    answer(operator, "Sampling", value="2801.5")
    answer(operator, "2801.5 mm Strike out", value="2802.5")
    answer(operator, "2802.5 mm Strike out", action="strike", reading="1", reason="Slipped")
    assert "2802.5 mm Strike out" in operator.wait("/run", "2801.5 mm Slipped").text
    operator.wait("/run", "Hours of sampling")


def test_timed_runs_are_plotted_one_by_one(operator):
    start(operator, "clock-24h", {"run.readings": "2", "run.stop": "operator"})
    answer(operator, "Run 1 of 2")
    answer(operator, "Run 2 of 2: have")
    screen = operator.wait("/run", "All steps are taken")
    # The first two published runs have errors of 1 s and 0 s.
    assert "8:50:20 0:00:11 8:59:25 4:09:15" in screen.text
    plot = operator.attendant.glance().run.plot
    ticks = {float(label): place for place, label in plot.y_ticks}
    assert [each.y for each in plot.curves[0].marks] == [ticks[1], ticks[0]]


def test_a_demonstration_sends_nothing_and_leaves_nothing(visit, tidecal_home):
    with demonstration() as demo:
        folder, visitor = home_folder(), visit(demo=demo)
        job = visitor.submit("/jobs/new?procedure=wave-period").url.rpartition("/")[2]
        assert visitor.post("/add", {"job": job, "example": "1"}).url.startswith("/results/")
        assert "sends nothing" in visitor.post("/send", {"url": "not a URL"}).text
    assert (home_folder(), list(tidecal_home.iterdir())) == (tidecal_home, [])
    assert not folder.exists()


def test_a_demonstration_takes_no_real_controller(cli):
    assert cli("serve", "--demo", "--port", "COM3").status == 2


def test_the_plot_leaves_a_gap_at_a_fault_and_passes_a_struck_reading_by():
    dots = [Dot(0, 1), Dot(1, 9, struck=True), Dot(2, 2), Dot(3, math.nan), Dot(4, 2)]
    (curve,) = plot_of({"indication": dots}, Text(""), "mm").curves
    assert re.findall("[ML]", curve.path) == ["M", "L", "M"]
    assert [each.struck for each in curve.marks] == [False, True, False, False]
    assert plot_of({"indication": [Dot(0, 0)]}, Text(""), "mm").curves[0].marks
