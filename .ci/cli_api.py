"""The subcommands, flags and accepted values of a geogrant binary, one to a line."""

import re
import subprocess
from collections.abc import Iterator
from pathlib import Path

# `--help` lists these only in prose, so each is tried.
WORDS = {
    "--checkin-ttl": "90 90s 15m 4h 2d 1h30m",
    "--columns": "user=1 place=1 kind=1 lat=1 lon=1 time=1 date=1 ttl=1 from=1 to=1",
    "--comments": "always never",
    "--date-order": "dmy mdy ymd",
    "--delimiter": r"comma semicolon tab \t space spaces none | ;",
    "--encoding": "utf-8 windows-1251",
    "--log-level": "off error warn info debug",
    "--max-decompressed": "1000 1K 500M 8G 1T 1GiB",
    "--time-unit": "s ms us ns days",
    "--time-zone": "UTC Europe/Paris -05:00",
}
ARGUMENT = re.compile(r"^ {2,6}(?=[-<\[])(?!- )", re.MULTILINE)


def help_of(binary: Path, *subcommand: str) -> str:
    return subprocess.check_output([binary, *subcommand, "--help"], text=True)


def argument_lines(command: str, page: str) -> Iterator[str]:
    position = 0
    for entry in ARGUMENT.split(page)[1:]:
        usage = re.split(r"  |\n", entry)[0]
        names = re.findall(r"(?:^|, )(--?[\w-]+)", usage)
        if names:
            value = " VALUE" if usage.endswith(">") else " [VALUE]" if usage.endswith("]") else ""
            aliases = re.findall(r"--?[\w-]+", "".join(re.findall(r"\[alias(?:es)?: (.*?)\]", entry)))
            yield from (f"{command} {name}{value}" for name in names + aliases)
            argument = f"{command} {names[-1]}"
        else:
            position += 1
            argument = f"{command} argument {position}"
            yield argument
            if usage.startswith("["):
                yield f"{argument}: optional"
            if usage.endswith("..."):
                yield f"{argument}: repeats"
        values = re.findall(r"^ +- ([\w-]+)", entry, re.MULTILINE)
        values += re.findall(r"[\w-]+", "".join(re.findall(r"\[possible values: (.*?)\]", entry)))
        yield from (f"{argument}: accepts {value}" for value in values)
        yield from (f"{argument}: default {value}" for value in re.findall(r"\[default: (\S+)\]", entry))


def accepts(binary: Path, flag: str, word: str) -> bool:
    # Neither reads a file or starts a server.
    command = ["serve", f"{flag}={word}", "--help"] if flag == "--log-level" else ["grants", "city", f"{flag}={word}"]
    run = subprocess.run([binary, *command], capture_output=True, text=True, check=False)
    # A known role gets as far as looking for a table that has it.
    return run.returncode == 0 or "no one table" in run.stderr


def cli_lines(binary: Path) -> set[str]:
    page = help_of(binary)
    lines = set(argument_lines("geogrant", page))
    for name in re.findall(r"^  ([a-z][\w-]*)  ", page, re.MULTILINE):
        lines.add(f"geogrant {name}")
        if name != "help":
            lines.update(argument_lines(f"geogrant {name}", help_of(binary, name)))
    for flag, words in WORDS.items():
        lines.update(f"geogrant {flag}: accepts {word}" for word in words.split() if accepts(binary, flag, word))
    return lines
