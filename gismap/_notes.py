"""What a run has to tell its user: problems, defaults, repairs, doubts and unverified constants."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from gismap._errors import InputError


@dataclass
class Notes:
    """Collects each message once, in order. A message names its layer or setting and says what to do."""

    on_warning: Callable[[str], None] | None = None
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # each reads "<kind>: <message>"
    unverified_constants: list[str] = field(default_factory=list)

    def problem(self, message: str) -> None:
        """Bad input. Checking goes on, so that the user sees every problem at once."""
        if message not in self.problems:
            self.problems.append(message)

    def default(self, message: str) -> None:
        """A value that the user did not give, or an assumption of ours."""
        self._warn(f"default: {message}")

    def repair(self, message: str) -> None:
        """Input that was changed or left out to make it usable."""
        self._warn(f"repair: {message}")

    def out_of_range(self, message: str) -> None:
        """A method used beyond the range that it was fitted or validated for."""
        self._warn(f"range: {message}")

    def doubt(self, message: str) -> None:
        """Input that can be used but looks wrong, or something that is not computed."""
        self._warn(f"doubt: {message}")

    def unverified(self, constant: str) -> None:
        if constant not in self.unverified_constants:
            self.unverified_constants.append(constant)

    def raise_problems(self) -> None:
        if self.problems:
            raise InputError(*self.problems)

    def _warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
            if self.on_warning:
                self.on_warning(text)


def name_features(labels: Iterable[object], most: int = 5) -> str:
    """For example "feature 3", or "7 features (1, 2, 3, 5, 8, ...)"."""
    names = list(dict.fromkeys(str(label) for label in labels))
    if len(names) == 1:
        return f"feature {names[0]}"
    return f"{len(names)} features ({', '.join(names[:most])}{', ...' if len(names) > most else ''})"
