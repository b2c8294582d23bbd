"""A filing's values, by lxml, as the IRS 990 recipe gives them."""

from functools import cache

from lxml import etree

CONCORDANCE = {"variable_name": "variable", "data_type": "var_type", "form": "form", "part": "part", "scope": "scope", "location_code": "location"}
HEADER = ("ein", "object_id", "org_name", "period", "version")
UNINDEXED = ("dln", "submitted_on", "url")
PARSER = etree.XMLParser(remove_comments=True, remove_pis=True, remove_blank_text=True, resolve_entities=False)


@cache
def local(tag):
    return tag.rpartition("}")[2]


def read(name, data):
    """Gives the HEADER values, and lists of the paths, positions and values."""
    xpaths, positions, values = [], [], []

    def walk(element, xpath, position):
        for key, value in element.items():
            xpaths.append(f"{xpath}/@{local(key)}")
            positions.append(position)
            values.append(value)
        text = element.text
        if text and (text := text.strip(" \t\r\n")):
            xpaths.append(xpath)
            positions.append(position)
            values.append(text)
        if len(element):
            seen = {}
            for child in element:
                step = local(child.tag)
                seen[step] = count = seen.get(step, 0) + 1
                walk(child, f"{xpath}/{step}", f"{position}/{count}")

    root = etree.fromstring(data, PARSER)
    walk(root, "/Return", "1")
    head = dict(zip(xpaths[:200], values))

    def first(*paths):
        return next(filter(None, (head.get(f"/Return/ReturnHeader/{path}") for path in paths)), None)

    organisation = first("Filer/BusinessName/BusinessNameLine1Txt", "Filer/BusinessName/BusinessNameLine1", "Filer/Name/BusinessNameLine1")
    period = first("TaxPeriodEndDt", "TaxPeriodEndDate")[:7].replace("-", "")
    header = (first("Filer/EIN"), name.rpartition("/")[2][:18], organisation, period, root.get("returnVersion"))
    return header, xpaths, positions, values
