"""JSON and XML, read without trusting them."""

import io
import json
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import XMLParser, iterparse

from jaxint.files.limits import MOST_DEPTH, MOST_ELEMENTS
from jaxint.parameters.errors import Fault, InputError


def parsed_json(text: str, path: Path, hook: Callable[[dict[str, Any]], Any] | None = None) -> Any:
    try:
        return json.loads(text, object_hook=hook)
    except json.JSONDecodeError as error:
        place = f"{path}, line {error.lineno}, column {error.colno}"
        raise InputError(Fault(place, f"not valid JSON: {error.msg}.")) from None
    except RecursionError:
        raise InputError(Fault(str(path), "not valid JSON: nested too deeply.")) from None
    except ValueError:
        raise InputError(Fault(str(path), "not valid JSON: a number is too long.")) from None


def xml_elements(utf8: bytes, path: Path, tags: Collection[str]) -> Iterator[Element]:
    """Those with one of `tags`, each dropped once it has been used. Tags lose their namespaces."""
    # It is UTF-8 by now, whatever it declares; and nothing may precede that declaration.
    file, parser = io.BytesIO(utf8), XMLParser(target=TreeBuilder(), encoding="utf-8")
    file.seek(len(utf8[:1000]) - len(utf8[:1000].lstrip()))
    parents: list[Element] = []
    count = open_tags = 0
    try:
        for event, element in iterparse(file, ("start", "end"), parser):
            if event == "start":
                parents.append(element)
                count += 1
            else:
                parents.pop()
            if len(parents) > MOST_DEPTH or count > MOST_ELEMENTS:
                cause = f"over {MOST_DEPTH} levels of nesting, or {MOST_ELEMENTS:,} elements."
                raise InputError(Fault(str(path), f"the XML has {cause}"))
            element.tag = element.tag.rpartition("}")[2]
            if element.tag in tags:
                open_tags += 1 if event == "start" else -1
                if event == "end":
                    yield element
                    element.clear()
            # Siblings that stayed would have to be searched through at each removal.
            if event == "end" and parents and not open_tags:
                parents[-1].remove(element)
    except ParseError as error:
        line = error.position[0] + utf8[: len(utf8) - len(utf8.lstrip())].count(b"\n")
        cause = f"not valid XML: {str(error).partition(':')[0]}."
        raise InputError(Fault(f"{path}, line {line}", cause)) from None
    except DefusedXmlException:
        raise InputError(Fault(str(path), "it declares XML entities, which are refused.")) from None
