"""tidecal archive"""

import calendar
import datetime
import re
import unicodedata
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer
from rich.table import Table

from tidecal.archive.backup import restore_backup, write_backup
from tidecal.archive.check import Inventory, check_archive
from tidecal.archive.export import exported_files
from tidecal.archive.search import Entry, search
from tidecal.archive.sources import plain_name
from tidecal.archive.store import Archive
from tidecal.cli.output import console, print_json, tell
from tidecal.files import read_source, write_whole
from tidecal.job.load import load_job, parse_job
from tidecal.messages import TidecalError

archive = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    no_args_is_help=True,
    help="Import into, search, back up or restore the archive. TIDECAL_HOME sets its folder.",
)

Backup = Annotated[Path, typer.Argument(metavar="FILE.zip")]


def _job_texts(path: Path) -> tuple[str, str | None]:
    """The job, and its procedure if that is a file. The archive knows the built-in ones."""
    from tidecal.procedures.load import builtin_names, load_procedure

    job = load_job(path)
    if job.procedure in builtin_names():
        return job.text, None
    return job.text, load_procedure(job.procedure, job.folder).text


def _import(store: Archive, path: Path, texts: tuple[str, str | None] | None) -> None:
    if path.suffix.lower() == ".toml":
        print(f"{path.name}: job stored as {store.add_job(*_job_texts(path)).sha256[:12]}")
        return
    stored = store.add_source(read_source(path))
    before = store.job_of(stored.sha256)
    if texts:
        job_text, procedure_text = texts
        evaluated = before if store.problem_of(stored.sha256) is None else None
        if evaluated and evaluated.job.procedure == parse_job("job", job_text).procedure:
            if procedure_text not in (None, evaluated.procedure_text):
                tell(
                    f"warning: {path.name} keeps the procedure as it was before the file was "
                    "edited. To apply the edit, save the procedure under a new name."
                )
            procedure_text = None
        store.revise(stored.sha256, job_text, procedure_text)
    outcome = "stored as" if stored.is_new else "already stored as"
    revised = not stored.is_new and store.job_of(stored.sha256) != before
    print(f"{path.name}: {outcome} {stored.sha256[:12]}" + ("; job revised" if revised else ""))
    if problem := store.problem_of(stored.sha256):
        tell(f"warning: {path.name} is stored without a result. {problem}")


@archive.command("import")
def import_files(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...")],
    job: Annotated[
        Path | None, typer.Option(help="A spreadsheet's job, or a log's revised job.")
    ] = None,
) -> None:
    """Store logs, spreadsheets or job files. Importing one again changes nothing."""
    texts = _job_texts(job) if job else None
    failures = []
    with Archive.open() as store:
        for path in files:
            try:
                _import(store, path, texts)
            except TidecalError as error:
                failures.append(str(error))
    if failures:
        raise TidecalError("\n".join(failures))


def _days(text: str, option: str) -> tuple[datetime.date, datetime.date]:
    """The first and last day of a year, a month or a day."""
    plain = unicodedata.normalize("NFKC", text).strip()
    try:
        if not re.fullmatch(r"[0-9]{4}([-/.][0-9]{1,2}){0,2}", plain):
            raise ValueError
        year, *rest = map(int, re.split(r"[-/.]", plain))
        first = datetime.date(year, *(*rest, 1, 1)[:2])
    except ValueError:
        raise typer.BadParameter(
            f'"{text}" is not a date. Write 2031, 2031-05 or 2031-05-06.', param_hint=option
        ) from None
    month = first.month if rest else 12
    day = first.day if len(rest) == 2 else calendar.monthrange(year, month)[1]
    return first, datetime.date(year, month, day)


def _note(entry: Entry) -> str:
    verb = "issued" if entry.kind == "certificate" else "filed"
    notes = (
        entry.kind != "certificate" and entry.name,
        entry.simulated and "simulated",
        entry.stored_by and f"{verb} by {entry.stored_by}",
        entry.replaces and f"replaces {entry.replaces}",
        entry.replaced_by and f"REPLACED by {entry.replaced_by}",
        entry.problem and f"no result: {entry.problem}",
    )
    return "; ".join(each for each in notes if each)


@archive.command("search")
def search_archive(
    station: Annotated[str, typer.Option(help="Any part of the station's name.")] = "",
    serial: Annotated[str, typer.Option(help="Any part of the serial.")] = "",
    first: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="2031, 2031-05 or 2031-05-06.")
    ] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="DATE", help="Included.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """List logs, spreadsheets and certificates, the newest first."""
    start = _days(first, "--from")[0] if first else None
    end = _days(last, "--to")[1] if last else None
    if start and end and start > end:
        raise typer.BadParameter("is before --from.", param_hint="--to")
    with Archive.open() as store:
        entries = search(store, station=station, serial=serial, first=start, last=end)
    if as_json:
        print_json({"format": 1, "entries": [asdict(each) for each in entries]})
        return
    if not entries:
        tell("Nothing in the archive matches.")
        return
    table = Table(box=None, pad_edge=False)
    for title in ("Date", "Kind", "Number or hash", "Station", "Serial", "Procedure", "Note"):
        table.add_column(title, overflow="fold", no_wrap=title in ("Date", "Number or hash"))
    for each in entries:
        key = each.id if each.kind == "certificate" else each.id[:12]
        cells = (each.date or "", each.kind, key, each.station, each.serial, each.procedure)
        # An uploaded job's text must not steer the terminal.
        table.add_row(*(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", c) for c in (*cells, _note(each))))
    console().print(table)


@archive.command()
def export(
    key: Annotated[str, typer.Argument(metavar="NUMBER_OR_HASH")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write into.")],
) -> None:
    """Write out a certificate as issued, or a stored file with its job and procedure."""
    with Archive.open() as store:
        files = {out / plain_name(name): data for name, data in exported_files(store, key).items()}
    for path, data in files.items():
        if path.exists() and not (path.is_file() and path.read_bytes() == data):
            raise TidecalError(f"{path}: exists with other content. Choose another --out.")
    for path, data in files.items():
        write_whole(path, data)
        print(path)


def _report(done: str, inventory: Inventory) -> None:
    print(f"{done} ({inventory})")
    if inventory.faults:
        raise TidecalError("\n  ".join(("It has faults:", *inventory.faults)))


@archive.command()
def check() -> None:
    """Check the database, and every file, job and certificate against its hash."""
    with Archive.open() as store:
        _report(f"Checked {store.folder}", check_archive(store))
    print("No faults.")


@archive.command()
def backup(file: Backup) -> None:
    """Write the archive and the lab's details to a new zip file, and check it."""
    with Archive.open() as store:
        _report(f"Wrote {file}", write_backup(store, file))


@archive.command()
def restore(
    file: Backup,
    after: Annotated[
        list[str] | None,
        typer.Option(metavar="NUMBER", help="The last certificate issued since the backup."),
    ] = None,
    partial: Annotated[
        bool, typer.Option("--partial", help="Restore what is intact in a damaged backup.")
    ] = False,
) -> None:
    """Fill an empty archive from a backup."""
    with Archive.open() as store:
        inventory = restore_backup(store, file, after or (), partial=partial)
    if not after:
        tell(
            "warning: numbers issued since this backup would be given out again. If there are "
            "any, restore into a new folder with --after and the last of them."
        )
    _report(f"Restored into {store.folder}", inventory)
