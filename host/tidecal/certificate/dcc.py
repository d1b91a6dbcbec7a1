"""The Digital Calibration Certificate: PTB's DCC 3.2.1 with D-SI 2.1.0."""

from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from tidecal import __version__
from tidecal.budget.result import PointResult
from tidecal.calibration import Calibration
from tidecal.certificate.contents import (
    BLANK,
    DRAFT,
    STAGES,
    Contents,
    ambient_facts,
    decision_rule,
    label,
    plain,
    result_columns,
)
from tidecal.certificate.dsi import dsi_unit
from tidecal.certificate.particulars import Run
from tidecal.certificate.printed import (
    DIRECTIONS,
    VERDICTS,
    by_stage,
    coverage_probability,
    reported,
)
from tidecal.job.details import Instrument, Standard
from tidecal.messages import Text

if TYPE_CHECKING:
    from tidecal.insitu.result import Comparison

NAMESPACES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
# `verify` finds the figures by these, so they belong to the manifest's format.
POINT = "tidecal_point"
SUMMARY = "tidecal_summary"
TERM = "tidecal_fit_"
QUANTITIES = {
    "point": "basic_nominalValue",
    "reference": "basic_referenceValue",
    "indication": "basic_measuredValue",
    "error": "basic_measurementError",
    "relative_error": "tidecal_relativeError",
    "hysteresis": "tidecal_hysteresis",
    "mpe": "tidecal_maximumPermissibleError",
}
UNCERTAINTIES = {"error": "U", "relative_error": "relative_U"}


def conformity(point: PointResult) -> str | None:
    if point.verdict == "indeterminate":
        return "conditionalPass" if abs(point.error) <= (point.mpe or 0) else "conditionalFail"
    return point.verdict


def _add(parent: Element, tag: str, text: str | None = None, **attributes: str) -> Element:
    element = SubElement(parent, tag if ":" in tag else f"dcc:{tag}", attributes)
    element.text = None if text is None else plain(text) or BLANK
    return element


def write_dcc(contents: Contents) -> bytes:
    return _Writer(contents).document()


class _Writer:
    def __init__(self, contents: Contents) -> None:
        self.contents = contents
        self.languages = contents.language.split("-")
        self.units: set[str] = set()

    def document(self) -> bytes:
        names = {f"xmlns:{prefix}": uri for prefix, uri in NAMESPACES.items()}
        root = Element("dcc:digitalCalibrationCertificate", names, schemaVersion="3.2.1")
        head, results = _add(root, "administrativeData"), _add(root, "measurementResults")
        for run in self.contents.runs:
            self.measurement(_add(results, "measurementResult"), run)
        self.software(_add(head, "dccSoftware"))
        self.core(_add(head, "coreData"))
        self.item(_add(_add(head, "items"), "item"))
        self.parties(head)
        self.statements(_add(head, "statements"))
        indent(root)
        document: bytes = tostring(root, encoding="utf-8", xml_declaration=True)
        return document + b"\n"

    def text(self, parent: Element, tag: str, text: Text | str) -> None:
        """What a user typed is in no declared language."""
        element = _add(parent, tag)
        if isinstance(text, str):
            _add(element, "content", text)
        else:
            for code in self.languages:
                _add(element, "content", text.say("zh" if code == "zh" else "en"), lang=code)

    def named(self, parent: Element, tag: str, name: Text | str, **attributes: str) -> Element:
        element = _add(parent, tag, **attributes)
        self.text(element, "name", name)
        return element

    def real(self, parent: Element, value: str, unit: str) -> Element:
        real = _add(parent, "si:real")
        _add(real, "si:value", value)
        _add(real, "si:unit", dsi_unit(unit))
        self.units.add(unit)
        return real

    def expanded(self, real: Element, uncertainty: str, k: str, probability: float) -> None:
        element = _add(real, "si:expandedUnc")
        _add(element, "si:uncertainty", uncertainty)
        _add(element, "si:coverageFactor", k)
        _add(element, "si:coverageProbability", f"{probability:.3f}")

    def identify(self, parent: Element, issuer: str, value: str, name: Text, kind: str) -> None:
        identification = _add(parent, "identification", refType=kind)
        _add(identification, "issuer", issuer)
        _add(identification, "value", value)
        self.text(identification, "name", name)

    def software(self, parent: Element) -> None:
        # PTB's rules want a letter, then numbers only.
        release = ".".join(part for part in __version__.split(".") if part.isdigit())
        _add(self.named(parent, "software", "tidecal"), "release", f"v{release}")

    def core(self, core: Element) -> None:
        contents = self.contents
        # The schema demands a country and dates, which only a draft can lack.
        _add(core, "countryCodeISO3166_1", contents.lab.country or "CN")
        first, last = contents.particulars.days or (contents.made.date(),) * 2
        for code in self.languages:
            _add(core, "usedLangCodeISO639_1", code)
        _add(core, "mandatoryLangCodeISO639_1", self.languages[0])
        _add(core, "uniqueIdentifier", contents.number or DRAFT)
        _add(core, "beginPerformanceDate", first.isoformat())
        _add(core, "endPerformanceDate", last.isoformat())
        on_site = contents.particulars.job.calibration.station
        _add(core, "performanceLocation", "customer" if on_site else "other")
        if contents.number:
            _add(core, "issueDate", contents.made.date().isoformat())
        if contents.amendment:
            change = _add(core, "reportAmendedSubstituted")
            _add(change, "typeOfChange", "substituted")
            _add(change, "replacedUniqueIdentifier", contents.amendment.replaces)

    def item(self, item: Element) -> None:
        instrument = self.contents.particulars.job.instrument
        self.text(item, "name", instrument.name)
        self.named(item, "manufacturer", instrument.maker)
        _add(item, "model", instrument.model)
        name, numbers = label(Instrument, "serial"), _add(item, "identifications")
        self.identify(numbers, "manufacturer", instrument.serial, name, "basic_serialNumber")

    def parties(self, head: Element) -> None:
        lab, job = self.contents.lab, self.contents.particulars.job
        contact = self.named(_add(head, "calibrationLaboratory"), "contact", lab.names)
        for tag, value in (("eMail", lab.email), ("phone", lab.phone)):
            if value:
                _add(contact, tag, value)
        location = _add(contact, "location")
        if lab.country:
            _add(location, "countryCode", lab.country)
        self.text(location, "further", lab.addresses)
        people = _add(head, "respPersons")
        for place, (role, name) in enumerate(self.contents.people_facts):
            person = _add(people, "respPerson")
            self.named(person, "person", name)
            _add(person, "role", role.say(self.contents.language))
            if place == 0:
                _add(person, "mainSigner", "true")
        customer = self.named(head, "customer", job.customer.name)
        self.text(_add(customer, "location"), "further", job.customer.address)

    def statements(self, parent: Element) -> None:
        contents = self.contents
        marks = contents.marks
        if not (contents.particulars.days and contents.lab.country):
            marks.append(
                Text(
                    "The dates or the country in this draft only fill the schema's fields.",
                    "本草稿中的日期或国家代码仅为满足格式要求而填入。",
                )
            )
        amendment, accreditation = contents.amendment_statement, contents.lab.accreditation
        facts: list[tuple[Text, Text | str]] = [
            *((Text("Status", "状态"), each) for each in marks),
            *([(Text("Amendment", "修改"), amendment)] if amendment else []),
            *([(Text("Accreditation", "认可或授权"), accreditation)] if accreditation else []),
            *contents.visit_facts,
            *((Text("Deviation", "偏离"), each) for each in contents.deviations),
            *((Text("Statement", "声明"), each) for each in contents.statements),
        ]
        for name, text in facts:
            self.text(self.named(parent, "statement", name), "declaration", text)
        for unit in sorted(self.units):
            if dsi_unit(unit).startswith("|"):
                statement = _add(parent, "statement")
                _add(statement, "nonSIDefinition", f"The unit that the procedure calls {unit}")
                _add(statement, "nonSIUnit", dsi_unit(unit))

    def measurement(self, parent: Element, run: Run) -> None:
        calibration, budget = run.calibration, run.calibration.budget
        self.text(parent, "name", budget.title)
        method = self.named(_add(parent, "usedMethods"), "usedMethod", calibration.procedure.method)
        self.text(method, "description", budget.model)
        self.software(_add(parent, "usedSoftware"))
        if run.standards:
            equipment = _add(parent, "measuringEquipments")
            for standard in run.standards:
                self.standard(self.named(equipment, "measuringEquipment", standard.name), standard)
        self.conditions(_add(parent, "influenceConditions"), run)
        results = _add(parent, "results")
        for stage, points in by_stage(budget).items():
            data = _add(self.named(results, "result", STAGES[stage]), "data")
            for _, point in points:
                self.point(_add(data, "list", refType=POINT), calibration, point)
        if calibration.comparison:
            title = Text("Comparison with the reference", "与参考标准的比对")
            self.summary(_add(self.named(results, "result", title), "data"), calibration.comparison)
        self.remarks(parent, calibration)

    def summary(self, data: Element, comparison: "Comparison") -> None:
        terms = {term.title: term for term in comparison.terms}
        for name, value in comparison.summary:
            if term := terms.get(name):
                quantity = self.named(data, "quantity", name, refType=TERM + term.name)
                real = self.real(quantity, term.reported_value, term.unit)
                self.expanded(real, term.reported_U, "2", 0.95)
            else:
                self.text(self.named(data, "quantity", name, refType=SUMMARY), "noQuantity", value)

    def standard(self, parent: Element, standard: Standard) -> None:
        numbers = _add(parent, "identifications")
        for key, issuer, kind in (
            ("serial", "manufacturer", "basic_serialNumber"),
            ("certificate", "other", "tidecal_certificateNumber"),
        ):
            self.identify(numbers, issuer, getattr(standard, key), label(Standard, key), kind)
        quantities = _add(parent, "measuringEquipmentQuantities")
        for key in ("range", "uncertainty", "traceable_to", "expires"):
            if (value := getattr(standard, key)) or key == "uncertainty":
                quantity = self.named(
                    quantities, "measuringEquipmentQuantity", label(Standard, key)
                )
                self.text(quantity, "noQuantity", str(value))

    def conditions(self, parent: Element, run: Run) -> None:
        ambient = run.ambient
        measured: tuple[tuple[str, str, set[float | None]], ...] = (
            ("basic_temperature", "°C", {ambient.temperature_c, ambient.temperature_to_c}),
            (
                "basic_humidityRelative",
                "%",
                {ambient.humidity_percent, ambient.humidity_to_percent},
            ),
            ("tidecal_otherConditions", "", set()),
        )
        for (name, text), (kind, unit, values) in zip(
            ambient_facts(ambient), measured, strict=False
        ):
            data = _add(self.named(parent, "influenceCondition", name, refType=kind), "data")
            numbers = sorted(each for each in values if each is not None)
            for number in numbers:
                self.real(self.named(data, "quantity", name), f"{number:g}", unit)
            if not numbers:
                self.text(self.named(data, "quantity", name), "noQuantity", text)

    def point(self, parent: Element, calibration: Calibration, point: PointResult) -> None:
        figures, columns = reported(point), result_columns(calibration)
        if point.direction:
            self.text(parent, "name", DIRECTIONS[point.direction])
        for name, kind in QUANTITIES.items():
            if name not in figures:
                continue
            quantity = self.named(parent, "quantity", columns[name].title, refType=kind)
            real = self.real(quantity, figures[name], columns[name].unit)
            if expanded := figures.get(UNCERTAINTIES.get(name, "")):
                self.expanded(real, expanded, figures["k"], coverage_probability(point))
            if name == "error" and point.verdict:
                notes = _add(quantity, "measurementMetaData")
                verdict = VERDICTS[point.verdict]
                note = self.named(notes, "metaData", verdict, refType="basic_conformity")
                _add(note, "conformity", conformity(point))
        if self.contents.particulars.adjusted:
            conditions = _add(parent, "influenceConditions")
            condition = self.named(conditions, "influenceCondition", Text("Adjustment", "调整"))
            left = point.stage == "as-left"
            _add(condition, "status", "afterAdjustment" if left else "beforeAdjustment")
            self.text(_add(condition, "data"), "text", STAGES[point.stage])

    def remarks(self, parent: Element, calibration: Calibration) -> None:
        budget, remarks = calibration.budget, list[tuple[Text, Text | str]]()
        if rule := decision_rule(budget):
            remarks.append((Text("Decision rule", "判定规则"), rule))
        if budget.verdict:
            remarks.append((Text("Verdict", "结论"), VERDICTS[budget.verdict]))
        for reading in budget.struck:
            name = Text(f"Struck reading {reading.number}", f"划去的读数 {reading.number}")
            remarks.append((name, reading.struck or ""))
        for finding in calibration.comparison.findings if calibration.comparison else ():
            remarks.append((Text("Finding", "比对发现"), finding.text))
        if remarks:
            notes = _add(parent, "measurementMetaData")
            for name, text in remarks:
                self.text(self.named(notes, "metaData", name), "declaration", text)
