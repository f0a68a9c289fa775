# SPDX-License-Identifier: GPL-3.0-or-later
"""Columns whose names differ only in their numbers, such as sc0, sc1 or rx0_sc0, rx1_sc0."""

import re
from collections import Counter, defaultdict

from . import names
from .columns import NUMBER, Column

# So many names that differ only in their numbers are a family.
LEAST_FAMILY = 4
_STATISTIC = re.compile(
    r"(?<![a-z])(var(iance)?|std(ev|dev)?|sd|sigma|err(or)?|mse|min|max|conf[a-z]*|weight)(?![a-z])"
)
_SUMMARY = re.compile(r"^\D*(?<![a-z])(mean|avg|average|median|total|sum)(?![a-z])\D*$")
_LETTERED = re.compile(r"(?<![a-z])(user|link|ant(enna)?|rx|tx|chain|node)[ _]?[a-z](?![a-z])")
_BEFORE_SUBCARRIER = re.compile(r"(carrier|tone|bin|freq|(?<![a-z])(sc|sub|subc|f|n))[ _]?$")
_BEFORE_USER = re.compile(r"(user|link|ant|antenna|rx|tx|chain|node|stream|core|ue)[ _]?$")


def without_summaries(columns: list[Column]) -> list[Column]:
    """Those that are no mean or total of the others."""
    return [column for column in columns if not _SUMMARY.search(column.name)] or columns


def one_quantity(columns: list[Column], users: int | None) -> tuple[list[Column], list[str]]:
    """Of several families, the channels', with a warning if that is a guess.

    Another, such as of variances, would look like a weak part of the band.
    """
    families: dict[str, list[Column]] = defaultdict(list)
    for column in columns:
        families[_LETTERED.sub(r"\1", column.stem)].append(column)
    if len(families) < 2 or min(map(len, families.values())) < LEAST_FAMILY:
        return columns, []
    own = [family for stem, family in families.items() if not _STATISTIC.search(stem)]
    if len(own) == users or not own:
        return [column for family in own for column in family] or columns, []
    if len(own) == 1:
        return own[0], []
    return own[0], [
        f"took {own[0][0].label} and its like as the channel, and left out {own[1][0].label}; "
        f"if they are users, give --users {len(own)}"
    ]


def by_user(columns: list[Column]) -> tuple[list[int], int]:
    """The order that puts one user's columns after another's, and how many users they name."""
    unknown = list(range(len(columns))), 1
    numbers = [NUMBER.findall(column.bare_name) for column in columns]
    if len({len(each) for each in numbers}) > 1 or not numbers[0] or len(columns) < LEAST_FAMILY:
        return unknown
    before = NUMBER.split(columns[0].bare_name)
    counts = [len(set(each)) for each in zip(*numbers, strict=True)]
    place = max(
        range(len(counts)),
        key=lambda at: (
            counts[at] > 1,
            bool(_BEFORE_SUBCARRIER.search(before[at])),
            not _BEFORE_USER.search(before[at]),
            counts[at],
        ),
    )
    # Under a header of two rows, the subcarriers' names come again for each user.
    seen: Counter[str] = Counter()
    users: dict[tuple[object, ...], list[int]] = defaultdict(list)
    for index, (column, own) in enumerate(zip(columns, numbers, strict=True)):
        seen[column.name] += 1
        user = (column.stem, seen[column.name], *own[:place], *own[place + 1 :])
        users[user].append(index)
    bands = {tuple(numbers[index][place] for index in own) for own in users.values()}
    if len(bands) > 1 or names.role_of(columns[0].stem) == names.TIME:
        return unknown
    return [index for own in users.values() for index in own], len(users)
