"""The folder of `gismap explain`: a table of shares, a picture for each model, and explain.json."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from gismap._maps.explaining import Account
from gismap._maps.model import Share, SoundPath
from gismap._notes import Note, Notes
from gismap._publish.explanation import share_table
from gismap._publish.explanation_picture import draw_account
from gismap._publish.folder import staged
from gismap._publish.record import Stamped
from gismap._publish.record_file import write_record
from gismap._publish.tables import write_csv
from gismap._result_format import EXPLANATION_RECORD
from gismap._scene.points import Points
from gismap._scene.site import Site


@dataclass(frozen=True)
class AccountEntry:
    levels: dict[str, float]
    flags: int
    combined_by: str
    shares: list[Share]
    paths: list[SoundPath]


@dataclass(frozen=True, kw_only=True)
class ExplanationRecord(Stamped):
    """explain.json. Each field is a key of the file, here and in `Share` and `SoundPath`."""

    x: float
    y: float
    ground: float  # its elevation
    height: float  # above the ground
    models: dict[str, AccountEntry]
    warnings: list[str]  # `notes`, in English
    notes: list[Note]  # weightiest first


def write_explanation(site: Site, accounts: Sequence[Account], point: Points, out: Path, notes: Notes) -> None:
    record = ExplanationRecord(
        x=point.x[0],
        y=point.y[0],
        ground=point.ground[0],
        height=point.height[0],
        models={account.model.name: _entry(account) for account in accounts},
        warnings=notes.warnings,
        notes=notes.found,
    )
    with staged(out, notes, EXPLANATION_RECORD) as staging:
        write_csv(share_table(accounts), staging / "shares.csv")
        for account in accounts:
            if account.shared_maps:
                draw_account(site, account, point, staging / f"explain_{account.model.name}.png")
        write_record(record, staging / EXPLANATION_RECORD)


def _entry(account: Account) -> AccountEntry:
    return AccountEntry(account.levels, int(account.flags), account.combined_by, account.shares, account.paths)
