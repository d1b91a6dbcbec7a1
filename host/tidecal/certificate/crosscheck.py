"""Holding recomputed results against those that a certificate embeds and prints."""

import math
import re
from collections import deque
from collections.abc import Iterator, Sequence
from decimal import Decimal, InvalidOperation
from xml.etree import ElementTree

from tidecal.budget.result import PointResult
from tidecal.calibration import Calibration
from tidecal.certificate import dcc
from tidecal.certificate.contents import DRAFT, result_columns
from tidecal.certificate.dsi import dsi_unit
from tidecal.certificate.manifest import Manifest, point_entry
from tidecal.certificate.printed import by_stage, printed_figures, reported
from tidecal.messages import Text

MAX_DCC_BYTES = 16 * 2**20

# Whatever the layout, a certificate prints these for each point that has them.
_ALWAYS_PRINTED = re.compile(r"result/\d+/\d+/(point|error|U|k|verdict)")


def _differs(where: str, name: str, found: object, expected: object) -> Text:
    return Text(
        f"{where}: {name} is {found}, but should be {expected}.",
        f"{where}：{name} 为 {found}，应为 {expected}。",
    )


def against_manifest(manifest: Manifest, calibrations: Sequence[Calibration]) -> Iterator[Text]:
    simulated = any(each.provenance.simulated for each in calibrations)
    if simulated != manifest.simulated:
        yield _differs("manifest", "simulated", manifest.simulated, simulated)
    for each in calibrations if manifest.number else ():
        provenance = each.provenance
        if provenance.simulated or provenance.incomplete or provenance.damage:
            yield Text(
                f"It is numbered, but {provenance.name} is simulated, incomplete or damaged.",
                f"证书带有编号，但 {provenance.name} 为模拟数据、未完成或已损坏。",
            )
    for number, (run, each) in enumerate(zip(manifest.runs, calibrations, strict=True), 1):
        points = each.budget.points
        if len(run.points) != len(points):
            yield _differs(
                "manifest", f"the count of points in {number}", len(run.points), len(points)
            )
            continue
        for place, (stored, point) in enumerate(zip(run.points, points, strict=True), 1):
            fresh, stem = point_entry(point), f"result/{number}/{place}/"
            pairs = [(n, getattr(stored, n), getattr(fresh, n)) for n in ("stage", "verdict")]
            pairs += [(n, text, fresh.reported.get(n)) for n, text in stored.reported.items()]
            for name in ("error", "u_c", "U"):
                old, new = getattr(stored, name), getattr(fresh, name)
                # Another machine's arithmetic may differ in the last places.
                if not math.isclose(old, new, rel_tol=1e-12, abs_tol=1e-5 * point.U):
                    pairs.append((f"{name} (unrounded)", old, new))
            yield from (_differs("manifest", stem + n, a, b) for n, a, b in pairs if a != b)


def _squeezed(text: str) -> str:
    return "".join(text.split()).replace("−", "-")


def _numbers(text: str) -> list[str]:
    return re.findall(r"-?\d+(?:\.\d+)?", text.replace("−", "-"))


def _within_last_place(found: str, expected: str) -> bool:
    try:
        old, new = Decimal(found), Decimal(expected)
        # Effective degrees of freedom run to seven digits, more than two machines agree on.
        slack = abs(new) / 100_000
        if "." in expected:
            slack = max(slack, Decimal(1).scaleb(int(new.as_tuple().exponent)))
        return abs(old - new) <= slack
    except (InvalidOperation, ValueError, ArithmeticError):
        return False


def _in_summary(found: str, rows: Sequence[str]) -> bool:
    """A later release may reword or reorder the rows of a summary, but not their numbers."""
    return any(_numbers(found) == _numbers(row) for row in rows)


def _take_figure(runs: deque[tuple[int, str]], stored: str) -> tuple[int, str]:
    """A figure is drawn in several runs where it wraps or changes script."""
    (page, text), whole = runs.popleft(), _squeezed(stored)
    while runs and _squeezed(text) != whole and whole.startswith(_squeezed(text + runs[0][1])):
        text += " " + runs.popleft()[1]
    return page, text.strip()


def against_pages(
    manifest: Manifest,
    calibrations: Sequence[Calibration],
    fingerprint: str,
    printed: Sequence[tuple[int, str]],
) -> Iterator[Text]:
    """`printed` holds the runs of text that are set as figures, each with its page."""
    expected = printed_figures(calibrations, manifest.language)
    expected |= {"number": manifest.number or DRAFT, "fingerprint": fingerprint}
    needed = {"number", "fingerprint", *filter(_ALWAYS_PRINTED.fullmatch, expected)}
    for key in sorted(needed - {key for key, _ in manifest.printed}):
        yield Text(f"The pages do not show {key}.", f"页面上没有 {key}。")
    runs = deque(printed)
    for key, stored in manifest.printed:
        if not runs:
            yield Text(f"The pages end before {key}.", f"页面上缺少 {key} 及其后的数据。")
            return
        page, text = _take_figure(runs, fingerprint if key == "fingerprint" else stored)
        found, wanted = _squeezed(text), _squeezed(expected.get(key, "absent"))
        if found == wanted:
            continue
        if key.startswith("budget/") and _within_last_place(found, wanted):
            continue
        if key.startswith("summary/"):
            stem = key.rpartition("/")[0] + "/"
            if _in_summary(text, [row for k, row in expected.items() if k.startswith(stem)]):
                continue
        yield _differs(f"page {page}", key, text, expected.get(key, "absent"))
    for page, text in runs:
        yield Text(f"page {page}: {text} is no recomputed figure.", f"第 {page} 页：多出 {text}。")


def against_dcc(
    manifest: Manifest, calibrations: Sequence[Calibration], xml: bytes
) -> Iterator[Text]:
    try:
        if len(xml) > MAX_DCC_BYTES or "<!DOCTYPE" in (text := xml.decode("utf-8")):
            raise ValueError
        root = ElementTree.fromstring(text)
    except (ValueError, ElementTree.ParseError):
        yield Text("The embedded DCC cannot be read.", "内嵌的数字校准证书无法读取。")
        return
    number = root.findtext(".//dcc:uniqueIdentifier", namespaces=dcc.NAMESPACES)
    if number != (manifest.number or DRAFT):
        yield _differs("DCC", "number", number, manifest.number or DRAFT)
    results = root.findall(".//dcc:measurementResult", dcc.NAMESPACES)
    lists = [
        each.findall(f".//dcc:list[@refType='{dcc.POINT}']", dcc.NAMESPACES) for each in results
    ]
    counts = [len(each.budget.points) for each in calibrations]
    if [len(each) for each in lists] != counts:
        yield _differs("DCC", "the count of points", [len(each) for each in lists], counts)
        return
    for run, calibration in enumerate(calibrations, 1):
        points = [each for stage in by_stage(calibration.budget).values() for each in stage]
        for element, (place, point) in zip(lists[run - 1], points, strict=True):
            for name, found, wanted in _dcc_figures(element, calibration, point):
                if found != wanted:
                    yield _differs("DCC", f"result/{run}/{place}/{name}", found, wanted)
        yield from _dcc_comparison(results[run - 1], run, calibration)


def _dcc_comparison(
    result: ElementTree.Element, run: int, calibration: Calibration
) -> Iterator[Text]:
    comparison = calibration.comparison
    rows = [text for _, text in comparison.summary] if comparison else []
    terms = {
        dcc.TERM + term.name: [term.reported_value, dsi_unit(term.unit), term.reported_U]
        for term in (comparison.terms if comparison else ())
    }
    for quantity in result.iterfind(".//dcc:quantity[@refType]", dcc.NAMESPACES):
        kind = quantity.attrib["refType"]
        if kind == dcc.SUMMARY:
            text = quantity.findtext("dcc:noQuantity/dcc:content", "", dcc.NAMESPACES)
            if not _in_summary(text, rows):
                yield _differs("DCC", f"summary/{run}", text, "one of: " + "; ".join(rows))
        elif kind.startswith(dcc.TERM):
            paths = (".//si:value", ".//si:unit", ".//si:uncertainty")
            found = [quantity.findtext(path, "", dcc.NAMESPACES) for path in paths]
            if found != (wanted := terms.get(kind, ["absent"])):
                yield _differs("DCC", f"summary/{run}/{kind}", " ".join(found), " ".join(wanted))


def _dcc_figures(
    element: ElementTree.Element, calibration: Calibration, point: PointResult
) -> Iterator[tuple[str, str | None, str | None]]:
    """(name, as the DCC has it, as recomputed)"""

    def found(path: str) -> str | None:
        return element.findtext(path, namespaces=dcc.NAMESPACES)

    figures, columns = reported(point), result_columns(calibration)
    for name, kind in dcc.QUANTITIES.items():
        real = f"dcc:quantity[@refType='{kind}']/si:real/"
        yield name, found(real + "si:value"), figures.get(name)
        if name in figures:
            yield f"{name} (unit)", found(real + "si:unit"), dsi_unit(columns[name].unit)
        if (expanded := dcc.UNCERTAINTIES.get(name)) in figures and name in figures:
            yield expanded, found(real + "si:expandedUnc/si:uncertainty"), figures[expanded]
            yield "k", found(real + "si:expandedUnc/si:coverageFactor"), figures["k"]
    yield "verdict", found(".//dcc:conformity"), dcc.conformity(point)
    left = found(".//dcc:status") == "afterAdjustment"
    yield "stage", "as-left" if left else "as-found", point.stage
