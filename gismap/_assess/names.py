"""Matching the names that users' data gives to land uses, area types and uses of buildings."""

import re
import unicodedata


def plain_name(text: str) -> str:
    """Without regard to width, case, spaces, the way that 1 and 2 are written, or a number's decimals."""
    text = re.sub(r"\s", "", unicodedata.normalize("NFKC", text)).casefold()
    if code := re.fullmatch(r"0*(\d+)(\.0*)?", text):
        return code[1]
    return text.replace("第1種", "第一種").replace("第2種", "第二種").removesuffix("地域")
