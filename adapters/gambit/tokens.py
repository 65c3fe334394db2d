"""The words, strings and numbers of Gambit's text formats."""

import math
import re

from swap_agents.errors import GameError

_TOKEN = re.compile(
    r'(?:[\s,\ufeff\x1a]++|#[^\n]*+)*+("(?:[^"\\]++|\\.)*+"|[{}"]|[^\s,{}"\x1a]++|)', re.DOTALL
)
_DECIMAL = r"[+-]?+(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][+-]?+[0-9]++)?+"
_NUMBER = re.compile(f"({_DECIMAL})(?:/({_DECIMAL}))?")


class Tokens:
    """Reads one token ahead. Commas count as space, and # starts a comment.

    Attributes:
        next: the token to come, with its quotes if it is a string. It is empty at the end.
        line: the line that it starts on.
    """

    def __init__(self, file: str, text: str) -> None:
        self.file, self._text = file, text
        self._matches = _TOKEN.finditer(text)
        self.next, self.line, self._start = "", 1, 0
        self.take()

    def place(self, line: int | None = None) -> str:
        return f"{self.file}, line {line or self.line}"

    def error(self, cause: str, line: int | None = None) -> GameError:
        return GameError(f"{self.place(line)}: {cause}")

    def unexpected(self, wanted: str) -> GameError:
        found = repr(self.next[:40]) if self.next else "the end of the file"
        return self.error(f"expected {wanted}, but found {found}.")

    def take(self) -> str:
        taken, match = self.next, next(self._matches, None)
        self.next = match[1] if match else ""
        if match and self.next:
            self.line += self._text.count("\n", self._start, match.start(1))
            self._start = match.start(1)
        if self.next == '"':
            raise self.error("a quotation mark opens a string that never closes.")
        return taken

    def accept(self, token: str) -> bool:
        return self.next == token and bool(self.take())

    def expect(self, token: str, purpose: str) -> None:
        if not self.accept(token):
            raise self.unexpected(f"{token!r} {purpose}")

    def optional_string(self) -> str | None:
        if not self.next.startswith('"'):
            return None
        text = self.take()[1:-1]
        return re.sub(r'\\(["\\])', r"\1", text) if "\\" in text else text

    def strings(self, purpose: str) -> tuple[str, ...]:
        """A list in braces."""
        self.expect("{", f"to open {purpose}")
        found = []
        while (text := self.optional_string()) is not None:
            found.append(text)
        self.expect("}", f"or a quoted name in {purpose}")
        return tuple(found)

    def whole_number(self, purpose: str) -> int:
        if not (self.next.isascii() and self.next.isdigit() and len(self.next) <= 100):
            raise self.unexpected(purpose)
        return int(self.take())

    def number(self, purpose: str) -> float:
        match = _NUMBER.fullmatch(self.next.replace("\N{MINUS SIGN}", "-"))
        divisor = float(match[2] or 1) if match else 0.0
        value = float(match[1]) / divisor if match and 0 < abs(divisor) < math.inf else math.nan
        if not math.isfinite(value):
            raise self.unexpected(f"{purpose} (a finite number)")
        self.take()
        return value

    def payoffs(self, players: int) -> tuple[float, ...]:
        """The numbers up to a closing brace."""
        line, values = self.line, []
        while not self.accept("}"):
            values.append(self.number("a payoff or '}'"))
        if len(values) != players:
            cause = f"expected {players} payoffs, one for each player, not {len(values)}."
            raise self.error(cause, line)
        return tuple(values)

    def header(self) -> tuple[str, ...]:
        """What follows EFG or NFG: the version, R or D, the title and the players' names."""
        self.take()
        self.whole_number("the format's version")
        if self.next.upper() not in ("R", "D"):
            raise self.unexpected("R or D after the version")
        self.take()
        self.optional_string()
        line, names = self.line, self.strings("the list of players")
        if not names:
            raise self.error("a game needs at least one player.", line)
        return names
