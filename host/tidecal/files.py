"""Reading users' files within a size limit, and writing files whole or not at all."""

import os
import secrets
from dataclasses import dataclass, field
from pathlib import Path

from tidecal.messages import TidecalError

MAX_INPUT_BYTES = 64 * 2**20


@dataclass(frozen=True)
class Source:
    """A file's bytes. `name` is for messages only and never decides a path."""

    name: str
    data: bytes = field(repr=False)


def read_source(path: str | os.PathLike[str], limit_bytes: int = MAX_INPUT_BYTES) -> Source:
    path = Path(path)
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit_bytes
            data = b"" if too_large else file.read(limit_bytes + 1)
    except FileNotFoundError:
        raise TidecalError(f"{path}: no such file. Check the name and the folder.") from None
    except OSError as error:
        cause = "it is a folder" if path.is_dir() else error.strerror
        raise TidecalError(f"{path}: cannot be read ({cause}).") from None
    if too_large or len(data) > limit_bytes:
        raise TidecalError(f"{path}: larger than the limit of {limit_bytes // 1024:,} KiB.")
    return Source(path.name, data)


def write_whole(path: Path, data: bytes) -> None:
    """Replace `path` in one step, so that a crash leaves the old file or the new one."""
    scratch = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with scratch.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise TidecalError(
            f"{path}: cannot be written ({error.strerror}). "
            "Close it if it is open, or choose another folder."
        ) from None


def home_folder() -> Path:
    """Where the archive and the lab's details live."""
    from platformdirs import user_data_path

    return Path(os.environ.get("TIDECAL_HOME") or user_data_path("tidecal", appauthor=False))
