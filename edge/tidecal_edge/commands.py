"""What each of the host's commands does. Every one is safe to repeat."""

import sys

from tidecal_edge import VERSION, borrow, wire
from tidecal_edge.controller import parse_plan
from tidecal_edge.refusal import Refusal
from tidecal_edge.runs.activity import Activity

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tidecal_edge.controller import Controller, Reply

_DONE = wire.ACK, (wire.RESULT_DONE, "")


def _identity(controller: "Controller", run: str) -> "tuple[Any, ...]":
    board, python = controller.board, sys.implementation
    interpreter = python.name + " " + ".".join(str(part) for part in python.version[:3])
    return run, board.serial, board.name, interpreter, VERSION, board.simulated, board.latency_ms


def _staged_plan(controller: "Controller", crc: int) -> "dict[str, Any]":
    return parse_plan(borrow("staging").staged_plan(crc, controller.board.feed))


def _start(controller: "Controller", run: str, crc: int, need_bytes: int, utc_ms: int) -> None:
    shelf, now = controller.shelf, controller.board.now()
    if run + ".run" in shelf.names() or run + ".tcl" in shelf.names():
        return
    if controller.run:
        raise Refusal(wire.RESULT_NOT_NOW)
    controller.drop()
    plan = _staged_plan(controller, crc)
    log = borrow("staging").draft_log(_identity(controller, run), need_bytes, controller.board.feed)
    log.append(wire.BOOT, now, wire.BOOT_START, VERSION, "")
    log.append(wire.CLOCK, now, utc_ms)
    try:
        controller.take_up(plan, log)
        shelf.publish(log, run)
    except Exception:
        controller.drop()
        raise
    controller.clock_set = True


def _prepare(controller: "Controller", kind: int, fields: "list[Any]") -> None:
    if controller.run:
        raise Refusal(wire.RESULT_NOT_NOW)
    controller.drop()
    if kind == wire.DO_STAGE:
        borrow("staging").stage(*fields)
    else:
        controller.activity = Activity(_staged_plan(controller, *fields), controller.board)
        controller.activity.ask_all(controller.board.now())


def _operate(controller: "Controller", kind: int, number: int, fields: "list[Any]") -> None:
    run = controller.run
    if not run:
        raise Refusal(wire.RESULT_NOT_NOW)
    if number in run.commands:
        return
    if kind == wire.DO_STRIKE or kind == wire.DO_RETAKE:
        if not fields[1].strip():
            raise Refusal(wire.RESULT_BAD_ARGUMENT, "a reason is needed")
        (run.strike if kind == wire.DO_STRIKE else run.retake)(number, *fields)
    elif fields[0] != run.step or (kind == wire.DO_GO and fields[1] != run.phase):
        raise Refusal(wire.RESULT_NOT_NOW)  # The operator was looking at an older state.
    elif kind == wire.DO_GO:
        run.go(controller.board.now(), number)
    else:
        run.enter(number, fields[1], fields[2])
    run.remember(number)


def _answer(controller: "Controller", kind: int, fields: "list[Any]") -> "Reply":
    shelf = controller.shelf
    if kind == wire.DO_IDENTIFY:
        return wire.IDENTITY, _identity(controller, controller.run_name())
    if kind == wire.DO_REPORT:
        controller.link.renew_credit()
        return controller.progress()
    if kind == wire.DO_INSPECT:
        if not controller.activity or fields[0] >= len(controller.activity.channels):
            raise Refusal(wire.RESULT_NOT_FOUND)
        channel = controller.activity.channels[fields[0]]
        return wire.INSPECTION, (channel.answers, channel.value, channel.fault, channel.raw[:200])
    if kind == wire.DO_LIST:
        return wire.LISTING, shelf.listing(*fields)
    if kind == wire.DO_READ:
        return wire.CHUNK, (shelf.read(*fields),)
    if kind == wire.DO_HASH:
        return wire.DIGEST, shelf.hash_more(*fields)
    raise Refusal(wire.RESULT_UNKNOWN_COMMAND)


def _carry_out(controller: "Controller", kind: int, number: int, fields: "list[Any]") -> "Reply":
    if kind in (wire.DO_GO, wire.DO_ENTER, wire.DO_STRIKE, wire.DO_RETAKE):
        _operate(controller, kind, number, fields)
    elif kind in (wire.DO_STAGE, wire.DO_PROBE):
        _prepare(controller, kind, fields)
    elif kind == wire.DO_START:
        _start(controller, *fields)
    elif kind == wire.DO_SET_CLOCK:
        if controller.run and not controller.clock_set:
            controller.run.log.append(wire.CLOCK, controller.board.now(), fields[0])
            controller.clock_set = True
    elif kind == wire.DO_FINISH:
        if not controller.run:
            controller.drop()
        elif fields[0] == controller.run_name():
            controller.finish(number)
    elif kind == wire.DO_ERASE:
        controller.shelf.erase(*fields)
    else:
        return _answer(controller, kind, fields)
    return _DONE


def obey(controller: "Controller", kind: int, number: int, fields: "list[Any]") -> "Reply":
    try:
        return _carry_out(controller, kind, number, fields)
    except Refusal as refusal:
        return wire.ACK, (refusal.args + ("",))[:2]
    except Exception as error:
        # Within a run, state and log may now disagree, and only a replay mends that.
        if controller.run and kind not in (wire.DO_READ, wire.DO_HASH, wire.DO_ERASE):
            raise
        return wire.ACK, (wire.RESULT_FAILED, repr(error)[:100])
