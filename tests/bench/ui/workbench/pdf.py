"""Reading the text of a PDF as Chromium writes it: glyph numbers, and a map for each font."""

import re
import zlib


def text_of(pdf):
    """All the text that is drawn, with no spaces."""
    objects = dict(re.findall(rb"(\d+) 0 obj\n(.*?)\nendobj", pdf, re.S))

    def stream(body):
        return zlib.decompressobj().decompress(body.partition(b"stream\n")[2]).decode("latin-1")

    fonts = {
        name.decode(): _letters(stream(objects[found[1]]))
        for name, number in set(re.findall(rb"/(F\d+) (\d+) 0 R", pdf))
        if (found := re.search(rb"/ToUnicode (\d+) 0 R", objects[number]))
    }
    text, letters = "", {}
    for number in re.findall(rb"/Contents (\d+) 0 R", pdf):
        for font, glyphs in re.findall(r"/(F\d+) \S+ Tf|<(\w+)> Tj", stream(objects[number])):
            letters = fonts.get(font, {}) if font else letters
            text += "".join(letters.get(int(code, 16), "?") for code in re.findall("....", glyphs))
    return text.replace(" ", "")


def _letters(cmap):
    letters = {}
    for line in cmap.partition("endcodespacerange")[2].splitlines():
        codes = re.findall(r"<(\w+)>", line)
        if len(codes) == 2:
            letters[int(codes[0], 16)] = bytes.fromhex(codes[1]).decode("utf-16-be")
        elif len(codes) == 3:
            first, last, letter = (int(code, 16) for code in codes)
            letters |= {code: chr(letter + code - first) for code in range(first, last + 1)}
    return letters
